import assert from "node:assert/strict";
import { buildRepository } from "../history/support.ts";
import { git, run } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

function docsDates(cwd) {
  const args = ["run", "--no-prompt", "--allow-read=.", `${ROOT}examples/docs_dates.ts`, "docs"];
  return run(Deno.execPath(), args, { cwd });
}

Deno.test("docs_dates prints Git's date for each page, and refuses a shallow clone", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 1_600_000_000, { "docs/a.md": "1", "docs/guide/b.md": "1", "README.md": "1" }],
    ["main", [], 1_700_000_000, { "docs/a.md": "2" }],
  ], { bare: false });
  const dateOf = (file) =>
    new Date(git(path, ["log", "-1", "--format=%aI", "--", file])).toISOString();
  const expected = ["docs/a.md", "docs/guide/b.md"].map((file) => [file, dateOf(file)]);
  assert.deepEqual(JSON.parse(docsDates(path).stdout), Object.fromEntries(expected));

  git(scratch.path, ["clone", "-q", "--depth=1", `file://${path}`, "cut"]);
  const { code, stdout, stderr } = docsDates(scratch.at("cut"));
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /--unshallow/);
});
