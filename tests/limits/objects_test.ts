import assert from "node:assert/strict";
import { join } from "node:path";
import { MAX_DELTA_DEPTH, MAX_TAG_DEPTH } from "../../lib/core/limits.ts";
import * as api from "../../mod.ts";
import { idsOf, open } from "../history/support.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import {
  commitText,
  deltaBytes,
  idOf,
  treeBytes,
  writeLoose,
  writePack,
} from "../support/raw_objects.ts";
import { scratchDir } from "../support/scratch.ts";
import {
  assertGitsGraph,
  assertGitsHistory,
  assertUpkeepWorks,
  PackBuilder,
  setRef,
} from "./support.ts";

function treeWith(pack, text) {
  return pack.add("tree", treeBytes([["100644", "file", pack.add("blob", text)]]));
}

function onePackedCommit(path, message) {
  const pack = new PackBuilder();
  const commit = pack.add("commit", commitText(treeWith(pack, "1"), [], message));
  pack.writeTo(initRepository(path));
  setRef(path, "refs/heads/main", commit);
  return commit;
}

Deno.test("every job copes with the longest chain of deltas", async () => {
  using scratch = scratchDir();
  const path = scratch.at("repo");
  const root = onePackedCommit(path);
  const blob = idOf("blob", "1");
  const treeAt = (depth) => treeBytes([["100644", String(depth).padStart(5, "0"), blob]]);
  const entries = [{ id: idOf("tree", treeAt(0)), type: "tree", data: treeAt(0) }];
  for (let depth = 1; depth <= MAX_DELTA_DEPTH; depth++) {
    const tree = treeAt(depth);
    const data = deltaBytes(tree.length, tree.length, [tree.length, ...tree]);
    entries.push({ id: idOf("tree", tree), type: "offsetDelta", base: depth - 1, data });
  }
  const commit = commitText(entries.at(-1).id, [root]);
  writePack(path, [...entries, { id: idOf("commit", commit), type: "commit", data: commit }]);
  setRef(path, "refs/heads/main", idOf("commit", commit));
  await assertGitsHistory(path, String(MAX_DELTA_DEPTH));
  await assertGitsGraph(path);
  await assertUpkeepWorks(path);
  using repo = await open(path);
  await api.writeCommitGraph(repo, { from: "packs" });
  await api.repackPacks(repo);
  await api.expirePacks(repo);
  await assertGitsHistory(path, String(MAX_DELTA_DEPTH));
});

Deno.test("every job copes with the longest chain of tags, each with a ref", async () => {
  using scratch = scratchDir();
  const path = scratch.at("repo");
  const commit = onePackedCommit(path);
  let target = commit;
  for (let depth = 1; depth <= MAX_TAG_DEPTH; depth++) {
    const text = `object ${target}\ntype ${depth === 1 ? "commit" : "tag"}\ntag t${depth}\n` +
      "tagger Test <test@example.invalid> 1700000000 +0000\n\nTag\n";
    target = writeLoose(path, "tag", text);
    setRef(path, `refs/tags/t${depth}`, target);
  }
  await assertGitsGraph(path);
  await assertUpkeepWorks(path);
  using repo = await open(path);
  assert.equal(await api.resolveRevision(repo, `t${MAX_TAG_DEPTH}^{}`), commit);
  assert.equal((await api.aheadBehind(repo, "main", ["refs/tags"])).length, MAX_TAG_DEPTH);
});

Deno.test("every job copes with a merge of thousands of parents", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("repo"));
  const pack = new PackBuilder();
  const tree = treeWith(pack, "1");
  const root = pack.add("commit", commitText(tree));
  const parents = Array.from(
    { length: Number(Deno.env.get("GITCHUNK_PARENTS") ?? 5000) },
    (_, index) => pack.add("commit", commitText(tree, [root], `Parent ${index}`)),
  );
  const merge = pack.add("commit", commitText(treeWith(pack, "2"), parents));
  pack.writeTo(path);
  setRef(path, "refs/heads/main", merge);
  await assertGitsGraph(path);
  await assertUpkeepWorks(path);
  await assertGitsHistory(path, "file");
  using repo = await open(path);
  assert.equal((await api.countCommits(repo, ["main^@"])).count, parents.length + 1);
  assert.deepEqual((await api.mergeBases(repo, ["main", parents.at(-1)])).commits, [
    parents.at(-1),
  ]);
  assert.equal((await api.aheadBehind(repo, root))[0].ahead, parents.length + 1);
  assert.equal((await api.lastModified(repo))[0].commit, merge);
});

Deno.test("a commit may be larger than the cache of objects", async () => {
  using scratch = scratchDir();
  const path = scratch.at("repo");
  onePackedCommit(path, "x".repeat(50 * 2 ** 20));
  await assertGitsGraph(path);
  await assertUpkeepWorks(path);
});

Deno.test("alternates, includes and replace refs work at their greatest depth", async () => {
  using scratch = scratchDir();
  const commit = onePackedCommit(scratch.at("6"));
  for (let hop = 0; hop < 6; hop++) {
    const file = join(initRepository(scratch.at(`${hop}`)), "objects/info/alternates");
    Deno.writeTextFileSync(file, `${scratch.at(`${hop + 1}`, "objects")}\n`);
  }
  const path = scratch.at("0");
  const tree = git(path, ["rev-parse", `${commit}^{tree}`]);
  const versions = [0, 1, 2, 3, 4].map((hop) =>
    writeLoose(path, "commit", commitText(tree, hop === 4 ? [commit] : [], `Version ${hop}`))
  );
  Deno.mkdirSync(join(path, "refs/replace"));
  for (let hop = 0; hop < 4; hop++) {
    setRef(path, `refs/replace/${versions[hop]}`, versions[hop + 1]);
  }
  setRef(path, "refs/heads/main", versions[0]);
  git(path, ["config", "core.useReplaceRefs", "false"]);
  git(path, ["config", "include.path", "include-1"]);
  for (let level = 1; level <= 10; level++) {
    const text = level < 10 ? `[include]path=include-${level + 1}` : "[core]useReplaceRefs=true";
    Deno.writeTextFileSync(join(path, `include-${level}`), `${text}\n`);
  }
  using repo = await open(path);
  assert.deepEqual(gitLines(path, ["rev-list", "main"]), [versions[0], commit]);
  assert.deepEqual(await idsOf(api.listCommits(repo, ["main"])), [versions[0], commit]);
  assert.deepEqual(repo.warnings, []);
});
