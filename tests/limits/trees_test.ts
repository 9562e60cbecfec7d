import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { open } from "../history/support.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { commitText, treeBytes } from "../support/raw_objects.ts";
import { scratchDir } from "../support/scratch.ts";
import {
  assertGitsGraph,
  assertGitsHistory,
  assertUpkeepWorks,
  PackBuilder,
  setRef,
} from "./support.ts";

/** Wraps a tree in `depth` trees, each of which holds the next under every one of some names. */
function nest(pack, tree, depth, names) {
  for (let level = 0; level < depth; level++) {
    tree = pack.add("tree", treeBytes(names.map((name) => ["40000", name, tree])));
  }
  return tree;
}

function treeOfFiles(pack, files) {
  const entries = Object.entries(files).map((
    [name, text],
  ) => ["100644", name, pack.add("blob", text)]);
  return pack.add("tree", treeBytes(entries));
}

/** Two branches that each change a file at the bottom of a deep folder, and their merge. */
function deepHistory(path, depth, name) {
  const pack = new PackBuilder();
  const commit = (files, parents) =>
    pack.add("commit", commitText(nest(pack, treeOfFiles(pack, files), depth, [name]), parents));
  const root = commit({ a: "1", b: "1", c: "1" }, []);
  const left = commit({ a: "2", b: "1", c: "1" }, [root]);
  const right = commit({ a: "1", b: "2", c: "1" }, [root]);
  const merge = commit({ a: "2", b: "2", c: "1" }, [left, right]);
  pack.writeTo(initRepository(path));
  setRef(path, "refs/heads/main", merge);
  return { folder: `${name}/`.repeat(depth), lastChanges: { a: left, b: right, c: root } };
}

async function assertLastChanges(path, { folder, lastChanges }) {
  using repo = await open(path);
  const expected = Object.entries(lastChanges).map(([name, commit]) => [folder + name, commit]);
  for (const paths of [[], expected.map(([file]) => file)]) {
    const entries = await api.lastModified(repo, { paths });
    assert.deepEqual(entries.map(({ path, commit }) => [path, commit]), expected);
  }
}

for (const [depth, name] of [[2047, "d"], [500, "é".repeat(100)]]) {
  Deno.test(`every job copes with ${depth} folders of ${name.length} letters`, async () => {
    using scratch = scratchDir();
    const path = scratch.at("repo");
    const history = deepHistory(path, depth, name);
    await assertLastChanges(path, history);
    await assertGitsHistory(path, `${history.folder}a`);
    await assertGitsGraph(path);
    await assertUpkeepWorks(path);
    await assertLastChanges(path, history);
    await assertGitsHistory(path, `${history.folder}a`);
  });
}

Deno.test("core.maxTreeDepth may allow more folders than calls could nest", async () => {
  using scratch = scratchDir();
  const path = scratch.at("repo");
  const history = deepHistory(path, 12_000, "d");
  git(path, ["config", "core.maxTreeDepth", "12000"]);
  using repo = await open(path);
  await api.writeCommitGraph(repo, { from: "reachable", changedPaths: true });
  await assertLastChanges(path, history);
  assert.equal(
    (await api.countCommits(repo, ["main"], { paths: [`${history.folder}a`] })).count,
    2,
  );
});

Deno.test("a name may be longer than a call takes arguments", async () => {
  using scratch = scratchDir();
  const path = scratch.at("repo");
  const history = deepHistory(path, 2, "n".repeat(300_000));
  await assertGitsGraph(path);
  await assertLastChanges(path, history);
  using repo = await open(path);
  using graph = await api.openCommitGraph(repo);
  assert.ok(graph.mightChange(history.lastChanges.a, `${history.folder}a`));
});

Deno.test("trees that spell out 2^40 files get Git's filter, history and bitmap", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("repo"));
  const pack = new PackBuilder();
  const tree = (text) => nest(pack, treeOfFiles(pack, { f: text }), 40, ["a", "b"]);
  const root = pack.add("commit", commitText(tree("1")));
  setRef(path, "refs/heads/main", pack.add("commit", commitText(tree("2"), [root])));
  pack.writeTo(path);
  await assertGitsGraph(path);
  await assertUpkeepWorks(path);
  await assertGitsHistory(path, "a/b");
});

Deno.test("last-modified lists repeated trees that stay below its limit", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("repo"));
  const pack = new PackBuilder();
  // Fifteen levels spell out some 98,000 files and folders.
  const tree = nest(pack, treeOfFiles(pack, { f: "1" }), 15, ["a", "b"]);
  setRef(path, "refs/heads/main", pack.add("commit", commitText(tree)));
  pack.writeTo(path);
  using repo = await open(path);
  const paths = (await api.lastModified(repo)).map(({ path }) => path);
  assert.deepEqual(paths, gitLines(path, ["ls-tree", "-r", "--name-only", "main"]));
});

Deno.test("2^40 folders without a file add nothing to a filter or a history", async () => {
  using scratch = scratchDir();
  // Git goes through every folder, so it is given a few, which make the same filter.
  const [few, many] = [3, 40].map((depth) => {
    const path = initRepository(scratch.at(`repo-${depth}`));
    const pack = new PackBuilder();
    const hollow = nest(pack, treeOfFiles(pack, {}), depth, ["a", "b"]);
    const full = treeOfFiles(pack, { f: "1" });
    const entries = [["40000", "a", hollow], ["40000", "m", full], ["40000", "z", hollow]];
    setRef(
      path,
      "refs/heads/main",
      pack.add("commit", commitText(pack.add("tree", treeBytes(entries)))),
    );
    pack.writeTo(path);
    return path;
  });
  await assertGitsGraph(few);
  using repo = await open(many);
  await api.writeCommitGraph(repo, { from: "reachable", changedPaths: true });
  const [expected, filters] = await Promise.all([few, many].map(async (path) => {
    using file = await api.openChunkFile(
      api.COMMIT_GRAPH_FORMAT,
      `${path}/objects/info/commit-graph`,
    );
    return await file.chunk("BDAT").bytes();
  }));
  assert.deepEqual(filters, expected);
  assert.equal((await api.countCommits(repo, ["main"], { paths: ["a"] })).count, 0);
  await assertUpkeepWorks(many);
});

Deno.test("changed paths and patterns reach the bottom of 2,047 folders", async () => {
  using scratch = scratchDir();
  const { folder } = deepHistory(scratch.at("repo"), 2047, "d");
  using repo = await open(scratch.at("repo"));
  const { changes } = await api.changedPaths(repo, ["main~2", "main"], { paths: [":(glob)**/b"] });
  assert.deepEqual(changes.map(({ path }) => path), [`${folder}b`]);
  await assertGitsHistory(scratch.at("repo"), "*a");
});

Deno.test("repeated trees give changed paths and patterns an answer or the limit", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("repo"));
  const pack = new PackBuilder();
  for (const [branch, files] of [["main", { f: "1" }], ["hollow", {}]]) {
    const tree = nest(pack, treeOfFiles(pack, files), 40, ["a", "b"]);
    setRef(path, `refs/heads/${branch}`, pack.add("commit", commitText(tree)));
  }
  pack.writeTo(path);
  using repo = await open(path);
  const changed = async (branch, ...paths) =>
    (await api.changedPaths(repo, [branch], { root: true, paths })).changes.map(({ path }) => path);
  const count = async (...paths) => (await api.countCommits(repo, ["main"], { paths })).count;
  assert.deepEqual(await changed("hollow"), []);
  assert.deepEqual(await changed("main", "*.md"), []);
  assert.deepEqual(await changed("main", ":!*b*"), [`${"a/".repeat(40)}f`]);
  assert.deepEqual([await count("*.md"), await count(":!*f"), await count("*f")], [0, 0, 1]);
  await assert.rejects(changed("main"), { code: "limit" });
  // This pattern is at another point in each of the folders.
  await assert.rejects(count(`*a${"?".repeat(60)}x`), { code: "limit" });
});
