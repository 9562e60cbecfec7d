import assert from "node:assert/strict";
import { buildRepository } from "../history/support.ts";
import { git, run } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

/** Runs the example with read permission alone, and no git on PATH. */
function affectedPackages(cwd) {
  const args = ["run", "--no-prompt", "--allow-read=.", `${ROOT}examples/affected_packages.ts`];
  return run(Deno.execPath(), args, { cwd, env: { PATH: "" } });
}

/** Makes a workspace in which main and a branch have both moved on, and clones the branch. */
function cloneBranch(scratch, ...flags) {
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, {
      "deno.json": '{ // Members\n "workspace": ["./tools/{cli,gone}", "libs/*",], }',
      "package.json": '{ "workspaces": ["apps/**", "!apps/legacy"] }',
      "tools/cli/deno.json": "{}",
      "libs/from/deno.json": "{}",
      "libs/from/moved.ts": "moved",
      "libs/to/deno.jsonc": "{}",
      "libs/on-main/deno.json": "{}",
      "libs/no-manifest/a.ts": "1",
      "apps/web/package.json": "{}",
      "apps/web/plugin/package.json": "{}",
      "apps/web/node_modules/dep/package.json": "{}",
      "apps/legacy/package.json": "{}",
    }],
    ["topic", ["main"], 20, { "libs/from/moved.ts": null, "libs/to/moved.ts": "moved" }],
    ["topic", [], 30, {
      "tools/cli/main.ts": "1",
      "libs/no-manifest/a.ts": "2",
      "apps/web/plugin/a.js": "1",
      "apps/legacy/a.js": "1",
      "README.md": "1",
    }],
    ["main", [], 40, { "libs/on-main/a.ts": "1" }],
  ]);
  git(path, ["config", "uploadpack.allowFilter", "true"]);
  git(scratch.path, ["clone", "-q", "--branch=topic", ...flags, `file://${path}`, "clone"]);
  return scratch.at("clone");
}

Deno.test("affected_packages prints the packages that a branch changed, in a blobless clone", () => {
  using scratch = scratchDir();
  const { code, stdout, stderr } = affectedPackages(cloneBranch(scratch, "--filter=blob:none"));
  assert.deepEqual([code, stderr], [0, ""]);
  assert.equal(stdout, "apps/web/plugin\nlibs/from\nlibs/to\ntools/cli\n");
});

Deno.test("affected_packages refuses a clone that is too shallow for the merge base", () => {
  using scratch = scratchDir();
  const { code, stdout, stderr } = affectedPackages(
    cloneBranch(scratch, "--depth=1", "--no-single-branch"),
  );
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /too shallow.*--unshallow/);
});
