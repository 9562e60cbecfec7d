import assert from "node:assert/strict";
import { openCommitGraph, openRepository } from "../../mod.ts";
import { gitLines } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { commitsDated, gitWrite, layersOf, randomRepository } from "./support.ts";

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`openCommitGraph() reads Git's ${hash} chain as git log reads the objects`, async () => {
    using ours = randomRepository(1, 60, { hash });
    gitWrite(ours.path, ["--reachable", "--split"]);
    commitsDated(ours.path, [" 8589934592 +0000", " 7 +0000"], {
      parent: ours.grow(20)[0],
      branch: "odd",
    });
    gitWrite(ours.path, ["--reachable", "--split=no-merge", "--changed-paths"]);
    using repository = await openRepository(ours.path);
    using graph = await openCommitGraph(repository);
    const log = ["-c", "core.commitGraph=false", "log", "--all", "--topo-order", "--reverse"];
    const expected = new Map();
    for (const line of gitLines(ours.path, [...log, "--format=%H %T %ct %P"])) {
      const [id, tree, date, ...parents] = line.trim().split(" ");
      const above = (field) => parents.map((parent) => Number(expected.get(parent)[field]) + 1);
      const { position } = graph.get(id);
      const level = Math.max(1, ...above("level"));
      const correctedDate = BigInt(Math.max(date, ...above("correctedDate")));
      expected.set(id, { id, position, tree, parents, date: Number(date), level, correctedDate });
      assert.deepEqual(graph.at(position), expected.get(id));
    }
    assert.equal(graph.count, expected.size);
    assert.deepEqual(graph.layers.map(({ path }) => path), layersOf(ours));
    assert.deepEqual(graph.layers.map(({ filterVersion }) => filterVersion), [undefined, 1]);
    assert.equal(graph.get("0".repeat(ours.ids[0].length)), undefined);
    assert.throws(() => graph.get("main"), SyntaxError);
    assert.throws(() => graph.at(graph.count), RangeError);
  });
}

Deno.test("openCommitGraph() gives nothing for no graph, and throws for a damaged one", async () => {
  using ours = randomRepository(2, 3);
  using repository = await openRepository(ours.path);
  assert.equal(await openCommitGraph(repository), undefined);
  gitWrite(ours.path, ["--reachable"]);
  overwrite(ours.graph, "CGPH");
  await assert.rejects(openCommitGraph(repository), { code: "truncated", file: ours.graph });
});

Deno.test("a repository that has been closed is refused", async () => {
  using ours = randomRepository(3, 1);
  const repository = await openRepository(ours.path);
  repository.close();
  await assert.rejects(openCommitGraph(repository), /it is closed/);
});
