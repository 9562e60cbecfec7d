// What depends on the environment and on Deno's permissions, seen through the command line.
import assert from "node:assert/strict";
import { buildRepository } from "../history/support.ts";
import { gitchunk } from "../support/cli.ts";
import { git, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

const COUNT = ["rev-list", "--count", "main", "--"];

/** `main` has two commits, but just one while `core.useReplaceRefs` is on. */
function sample(scratch) {
  const path = buildRepository(scratch.at("r"), [["main"], ["main"]], { bare: false });
  git(path, ["replace", "--graft", "main"]);
  Deno.mkdirSync(`${path}/sub`);
  return path;
}

Deno.test("GIT_* variables and the user's config count as in Git, where they may be read", () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  const off = scratch.at("off");
  Deno.writeTextFileSync(off, "[core]\nuseReplaceRefs = false\n");
  const pair = { GIT_CONFIG_KEY_0: "core.useReplaceRefs", GIT_CONFIG_VALUE_0: "no" };
  Deno.writeTextFileSync(scratch.at(".gitconfig"), '[includeIf "gitdir:~/r/"]\npath = ~/off\n');
  const environments = [
    {},
    { GIT_CONFIG_GLOBAL: off },
    { GIT_CONFIG_GLOBAL: undefined, HOME: scratch.path, XDG_CONFIG_HOME: "" },
    { GIT_CONFIG_SYSTEM: off, GIT_CONFIG_NOSYSTEM: "0" },
    { GIT_CONFIG_COUNT: "1", ...pair },
    { GIT_CONFIG_COUNT: "3" },
    { GIT_CONFIG_PARAMETERS: "'a.b=it'\\''s' 'core.useReplaceRefs'='false'" },
    { GIT_CEILING_DIRECTORIES: path },
    { GIT_CEILING_DIRECTORIES: path, GIT_DIR: "../.git" },
    {
      GIT_OBJECT_DIRECTORY: ".",
      GIT_DIR: "../.git",
      GIT_ALTERNATE_OBJECT_DIRECTORIES: "../.git/objects",
    },
  ];
  for (const env of environments) {
    const ours = gitchunk(`${path}/sub`, COUNT, {
      env,
      permissions: ["--allow-read", "--allow-env"],
    });
    const theirs = tryGit(`${path}/sub`, COUNT, { env });
    assert.deepEqual([ours.code, ours.stdout], [theirs.code, theirs.stdout], JSON.stringify(env));
  }
  const { stdout, stderr } = gitchunk(path, COUNT, {
    env: environments[1],
    permissions: ["--allow-read=."],
  });
  assert.deepEqual([stdout, stderr], ["1\n", ""]);
});

Deno.test("a missing permission is named with a flag that is enough", () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  git(path, ["worktree", "add", "-q", "../linked"]);
  git(scratch.path, ["clone", "-q", "--shared", "r", "borrower"]);
  for (const folder of ["r/sub", "linked", "borrower"]) {
    const refused = gitchunk(scratch.at(folder), COUNT, { permissions: ["--allow-read=."] });
    assert.equal(refused.code, 128);
    const [, needed] = /--allow-read=([^,\s]+)/.exec(refused.stderr);
    const allowed = gitchunk(scratch.at(folder), COUNT, {
      permissions: [`--allow-read=.,${needed}`],
    });
    assert.equal(allowed.stdout.trim(), git(scratch.at(folder), COUNT));
  }
});

Deno.test("an include that may not be read is skipped with a warning", () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  git(path, ["config", "include.path", "../../outside"]);
  const { code, stderr } = gitchunk(path, COUNT, { permissions: ["--allow-read=.git"] });
  assert.equal(code, 0);
  assert.ok(stderr.includes(`it needs --allow-read=${scratch.at("outside")}`), stderr);
});
