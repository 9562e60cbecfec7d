import assert from "node:assert/strict";
import { aheadBehind } from "../../lib/history/mod.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, open } from "./support.ts";

Deno.test("aheadBehind counts for any number of tips", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const ids = addRandomCommits(path, seededRandom(3), 70);
  const name = (index) => `refs/pull/${100 + index}`;
  git(path, ["update-ref", "--stdin"], {
    stdin: ids.map((id, index) => `create ${name(index)} ${id}\n`).join(""),
  });
  const reach = ids.map((id) => new Set(gitLines(path, ["rev-list", id])));
  const base = reach[20];
  const expected = reach.map((own, index) => ({
    ref: name(index),
    ahead: own.difference(base).size,
    behind: base.difference(own).size,
    shallow: false,
  }));
  using repo = await open(path);
  for (const count of [1, 31, 32, 33, 64, 70]) {
    const rows = expected.slice(0, count);
    assert.deepEqual(await aheadBehind(repo, ids[20], rows.map(({ ref }) => ref)), rows);
  }
});

Deno.test("aheadBehind selects refs as for-each-ref does, and by short name", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main"], ["topic/a"], ["topic/b/c"], [
    "topical",
  ]]);
  git(path, ["tag", "tree", "main^{tree}"]);
  using repo = await open(path);
  const select = async (...refs) => (await aheadBehind(repo, "main", refs)).map(({ ref }) => ref);
  for (
    const pattern of ["refs/heads", "refs/heads/topic", "refs/heads/top", "refs/*/topic/*", "**/c"]
  ) {
    const expected = gitLines(path, ["for-each-ref", "--format=%(refname)", pattern]);
    assert.deepEqual(await select(pattern), expected, pattern);
  }
  assert.deepEqual(await select("topic/b", "main", "tree"), [
    "refs/heads/main",
    "refs/heads/topic/b/c",
  ]);
  assert.deepEqual(repo.warnings, ['No ref matches "refs/heads/top"']);
});
