import assert from "node:assert/strict";
import { aheadBehind, checkAncestry, mergeBases } from "../../lib/history/mod.ts";
import { FileSource } from "../../lib/io/file_source.ts";
import { git, gitLines } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, open } from "./support.ts";

/** Yields with no graph, then with each version of generation numbers. */
function* graphStates(path) {
  yield;
  for (const version of [1, 2]) {
    git(path, [
      "-c",
      `commitGraph.generationVersion=${version}`,
      "commit-graph",
      "write",
      "--reachable",
    ]);
    yield;
  }
}

Deno.test("mergeBases passes over a common ancestor that a wrong clock makes look newer", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [
    ["future", [], 9000],
    ["between", ["future"], 10],
    ["best", ["between"], 20],
    ["a", ["best", "future"], 100],
    ["b", ["best", "future"], 110],
  ]);
  const commits = gitLines(path, ["merge-base", "--all", "a", "b"]);
  assert.deepEqual(commits, [idOf(path, "best")]);
  using repo = await open(path);
  for (const _ of graphStates(path)) {
    assert.deepEqual(await mergeBases(repo, ["a", "b"]), {
      commits,
      outcome: "found",
      shallow: false,
    });
    assert.equal((await checkAncestry(repo, "future", "best")).isAncestor, true);
    assert.equal((await checkAncestry(repo, "best", "future")).isAncestor, false);
  }
});

Deno.test("walks visit each commit of a ladder of merges a bounded number of times", async () => {
  using scratch = scratchDir();
  const rows = [["a0"], ["b0", ["a0"]], ["side", ["a0"], 5]];
  for (let i = 1; i <= 100; i++) {
    const below = [`a${i - 1}`, `b${i - 1}`];
    rows.push([`a${i}`, below, 1000 + i * 37 % 101], [`b${i}`, below, 1000 + i * 53 % 101]);
  }
  const path = buildRepository(scratch.at("r"), rows);
  using repo = await open(path);
  for (const _ of graphStates(path)) {
    let visits = 0;
    const options = { onProgress: ({ done }) => visits = done };
    const { commits } = await mergeBases(repo, ["a100", "side"], options);
    assert.deepEqual(commits, [idOf(path, "a0")]);
    assert.ok(visits >= 200 && visits <= 3 * rows.length, `${visits} visits`);
    await checkAncestry(repo, "side", "a100", options);
    assert.ok(visits <= 3 * rows.length, `${visits} visits`);
    const rungs = await aheadBehind(repo, "side", ["refs/heads/a*"], options);
    assert.ok(visits <= rows.length, `${visits} visits`);
    for (const { ref, ahead, behind } of rungs.filter((_, index) => index % 20 === 0)) {
      assert.equal(`${behind}\t${ahead}`, `1\t${git(path, ["rev-list", "--count", ref]) - 1}`);
    }
  }
});

Deno.test("checkAncestry reads a small part of a large graph", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), Array.from({ length: 20_000 }, () => ["main"]));
  git(path, ["commit-graph", "write", "--reachable"]);
  using repo = await open(path);
  const { readAt } = FileSource.prototype;
  let read = 0;
  FileSource.prototype.readAt = function (target, offset) {
    if (this.name.endsWith("commit-graph")) read += target.length;
    return readAt.call(this, target, offset);
  };
  try {
    assert.equal((await checkAncestry(repo, "main~3", "main")).isAncestor, true);
  } finally {
    FileSource.prototype.readAt = readAt;
  }
  const { size } = Deno.statSync(`${path}/objects/info/commit-graph`);
  assert.ok(read > 0 && read < size / 8, `${read} of ${size} bytes`);
});

Deno.test("an aborted signal stops a query", async () => {
  using scratch = scratchDir();
  using repo = await open(buildRepository(scratch.at("r"), [["main"]]));
  const signal = AbortSignal.abort();
  await assert.rejects(mergeBases(repo, ["main", "main"], { signal }), { name: "AbortError" });
});
