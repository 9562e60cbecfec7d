import assert from "node:assert/strict";
import { currentBranch, listRefs } from "../../lib/history/mod.ts";
import { git, gitAtLeast, gitLines } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { assertLikeGit, buildRepository, idOf, open } from "./support.ts";

function taggedRepository(scratch) {
  const rows = [["old", [], 1000, { a: "1" }], ["main", ["old"]], ["topic/é", ["old"], 2000]];
  const path = buildRepository(scratch.at("r"), rows);
  git(path, ["tag", "light", "main"]);
  git(path, ["tag", "-am", "Tag", "v1", "main"]);
  git(path, ["tag", "-am", "Tag", "v1.blob", "main:a"]);
  git(path, ["pack-refs", "--all"]);
  git(path, ["tag", "-am", "Tag", "v2/nested", "v1"]);
  git(path, ["symbolic-ref", "refs/remotes/origin/HEAD", "refs/heads/old"]);
  return path;
}

Deno.test("listRefs matches patterns as for-each-ref does, and peels tags", async () => {
  using scratch = scratchDir();
  const path = taggedRepository(scratch);
  using repo = await open(path);
  const singles =
    "refs refs/ refs/tags refs/tags/ refs/ta refs/tags/v1 refs/tags/v* refs/*/m[a-c]in " +
    "refs/**/nested ** * main HEAD refs/heads/topic refs/heads/main/ refs/heads/../tags";
  const cases = [[], [""], ["refs/tags", "refs/heads/o*", "refs/tags/v1"]];
  for (const patterns of [...cases, ...singles.split(" ").map((pattern) => [pattern])]) {
    const refs = await listRefs(repo, patterns);
    const lines = refs.map(({ id, type, ref }) => `${id} ${type}\t${ref}`);
    assert.deepEqual(lines, gitLines(path, ["for-each-ref", ...patterns]), patterns.join());
  }
  for (const { ref, peeled } of await listRefs(repo)) assert.equal(peeled, idOf(path, `${ref}^{}`));
  assertLikeGit(path, ["for-each-ref"]);
  assertLikeGit(path, ["for-each-ref", "--points-at", "old", "--points-at=main", "refs/heads"]);

  const blob = idOf(path, "main:a");
  Deno.removeSync(`${path}/objects/${blob.slice(0, 2)}/${blob.slice(2)}`);
  assert.equal((await listRefs(repo, ["refs/tags/v1.blob"]))[0].peeled, blob);
});

Deno.test({
  name: "--points-at sees through nested tags",
  ignore: !gitAtLeast(45),
  fn() {
    using scratch = scratchDir();
    const path = taggedRepository(scratch);
    for (const object of ["HEAD", "v1", "v2/nested", "v1.blob^{}", "main^{tree}"]) {
      assertLikeGit(path, ["for-each-ref", "--points-at", object, "refs/tags"]);
    }
  },
});

Deno.test("the current branch may be unborn, and a detached HEAD has none", async () => {
  using scratch = scratchDir();
  const path = taggedRepository(scratch);
  using repo = await open(path);
  for (const branch of ["topic/é", "unborn"]) {
    git(path, ["symbolic-ref", "HEAD", `refs/heads/${branch}`]);
    assert.equal(await currentBranch(repo), branch);
    assertLikeGit(path, ["branch", "--show-current"]);
  }
  git(path, ["update-ref", "--no-deref", "HEAD", "main"]);
  assert.equal(await currentBranch(repo), undefined);
  assertLikeGit(path, ["branch", "--show-current"]);
});
