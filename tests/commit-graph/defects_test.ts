// Where Git hangs, aborts or writes a wrong file. docs/compatibility.md lists these cases.
import assert from "node:assert/strict";
import { chunksOf } from "../support/damage.ts";
import { git } from "../support/git.ts";
import {
  assertSameGraph,
  commitsDated,
  gitWrite,
  graphFiles,
  layersOf,
  randomRepository,
  verify,
  write,
} from "./support.ts";

Deno.test("corrected dates that wrap around are left out, where Git loops for ever", async () => {
  using ours = randomRepository(1, 0);
  commitsDated(ours.path, [" -1 +0000", " 5 +0000", " 6 +0000"]);
  const theirs = ours.copy();
  assert.match((await write(ours.path)).warnings.join(), /Leaving out corrected dates/);
  gitWrite(theirs, ["--reachable"], { config: ["commitGraph.generationVersion=1"] });
  assertSameGraph(ours.path, theirs);
  const findings = await verify(ours.path);
  assert.deepEqual(findings.map(({ severity, code }) => [severity, code]), [[
    "warning",
    "date-range",
  ]]);
});

for (const setting of ["commitGraph.changedPathsVersion=0", "commitGraph.readChangedPaths=false"]) {
  Deno.test(`filters are written with ${setting}, where Git aborts and leaves its lock`, async () => {
    using ours = randomRepository(2, 20);
    const theirs = ours.copy();
    await write(ours.path, { changedPaths: true }, [setting]);
    gitWrite(theirs, ["--reachable", "--changed-paths"]);
    assertSameGraph(ours.path, theirs);
  });
}

Deno.test("filters of the other version are dropped when the limit runs out, where Git aborts", async () => {
  using repository = randomRepository(3, 20);
  await write(repository.path, { split: true, changedPaths: true, filterVersion: 2 });
  repository.grow(2);
  await write(repository.path, { split: true, changedPaths: false });
  await write(repository.path, { split: "replace", changedPaths: true, maxNewFilters: 0 });
  assert.equal(chunksOf(Deno.readFileSync(layersOf(repository)[0])).BDAT.size, 12);
  assert.equal(Object.keys(graphFiles(repository.path)).length, 2);
  git(repository.path, ["commit-graph", "verify"]);
});

Deno.test("merging a layer without corrected dates keeps them right under clock skew", async () => {
  using ours = randomRepository(4, 0);
  const base = commitsDated(ours.path, Array.from({ length: 20 }, (_, i) => ` ${9000 + i} +0000`));
  gitWrite(ours.path, ["--reachable", "--split"]);
  const theirs = ours.copy();
  const [middle] = commitsDated(ours.path, [" 100 +0000"], { parent: base.at(-1) });
  await write(ours.path, { split: true }, ["commitGraph.generationVersion=1"]);
  commitsDated(ours.path, [" 200 +0000"], { parent: middle });
  await write(ours.path, { split: true });
  // Git is right when it never sees the layer without them.
  commitsDated(theirs, [" 100 +0000", " 200 +0000"], { parent: base.at(-1) });
  gitWrite(theirs, ["--reachable", "--split"]);
  assertSameGraph(ours.path, theirs);
  git(ours.path, ["commit-graph", "verify"]);
});

Deno.test("append keeps the commits of lower layers, which Git loses", async () => {
  using ours = randomRepository(5, 0);
  const tips = ["a", "b", "c"].map((branch) =>
    commitsDated(ours.path, [" 1 +0000"], { branch })[0]
  );
  const theirs = ours.copy();
  for (const tip of tips.slice(0, 2)) {
    await write(ours.path, { from: { commits: [tip] }, split: "no-merge" });
  }
  await write(ours.path, { from: { commits: [tips[2]] }, append: true });
  gitWrite(theirs, ["--reachable"]);
  assertSameGraph(ours.path, theirs);
});

Deno.test("a submodule with ignore = all stays in the filters, where Git leaves it out", async () => {
  using ours = randomRepository(6, 0, { bare: false });
  const tree = git(ours.path, ["mktree"], { stdin: `160000 commit ${"ab".repeat(20)}\tmodule\n` });
  git(ours.path, ["update-ref", "refs/heads/main", git(ours.path, ["commit-tree", "-mx", tree])]);
  // Git is right as long as it sees no .gitmodules.
  const theirs = ours.copy();
  gitWrite(theirs, ["--reachable", "--changed-paths"]);
  const modules = '[submodule "m"]\npath = module\nurl = ./m\nignore = all\n';
  Deno.writeTextFileSync(`${ours.path}/.gitmodules`, modules);
  await write(ours.path, { changedPaths: true });
  assertSameGraph(`${ours.path}/.git`, `${theirs}/.git`);
});
