import assert from "node:assert/strict";
import { join } from "node:path";
import { git, gitLines } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { copyTree, overwrite } from "../support/scratch.ts";
import {
  addLooseCommit,
  assertIntact,
  looseFile,
  maintain,
  objectsOf,
  repositoryWith,
  settle,
} from "./support.ts";

const PRUNE = ["-c", "gc.writeCommitGraph=false", "gc", "-q", "--prune=now"];
const commitOn = (path, parents, message) =>
  git(path, ["commit-tree", ...parents.flatMap((id) => ["-p", id]), "-m", message, "main^{tree}"]);
const assertGraphFails = (path) => assert.throws(() => git(path, ["commit-graph", "verify"]));

for (const options of [{}, { auto: true }, { tasks: ["commit-graph"] }]) {
  Deno.test(`a graph with pruned commits is replaced (${JSON.stringify(options)})`, async () => {
    using it = repositoryWith([12]);
    git(it.path, ["branch", "dropped", commitOn(it.path, ["main"], "dropped")]);
    await settle(it.path);
    addLooseCommit(it.path, "in a layer above");
    await settle(it.path);
    git(it.path, ["branch", "-D", "dropped"]);
    assert.deepEqual((await maintain(it.path, options)).actions, []);

    git(it.path, PRUNE);
    assertGraphFails(it.path);
    const objects = objectsOf(it.path);
    const { problems, warnings } = await maintain(it.path, options);
    assert.deepEqual([problems, warnings], [[], []]);
    assertIntact(it.path, objects);
  });
}

Deno.test("any one unreachable commit that goes is noticed, also below one that stays", async () => {
  using it = repositoryWith([3]);
  const random = seededRandom(7);
  const commits = [git(it.path, ["rev-parse", "main"])];
  for (let number = 0; number < 10; number++) {
    const parents = new Set(Array.from({ length: 1 + number % 4 }, () => random.pick(commits)));
    commits.push(commitOn(it.path, [...parents], `${number}`));
  }
  git(it.path, ["commit-graph", "write", "--split", "--stdin-commits"], {
    stdin: [...commits, ...gitLines(it.path, ["rev-list", "--all"]), ""].join("\n"),
  });
  const options = { tasks: ["commit-graph"] };
  assert.deepEqual((await maintain(it.path, options)).actions, []);
  for (const id of commits.slice(1)) {
    const copy = copyTree(it.path, it.scratch.at(id));
    Deno.removeSync(looseFile(copy, id));
    assertGraphFails(copy);
    await maintain(copy, options);
    git(copy, ["commit-graph", "verify"]);
  }
});

Deno.test("a graph whose commits have all been pruned is replaced", async () => {
  using it = repositoryWith([3]);
  await settle(it.path);
  for (const ref of gitLines(it.path, ["for-each-ref", "--format=%(refname)"])) {
    git(it.path, ["update-ref", "-d", ref]);
  }
  git(it.path, PRUNE);
  assertGraphFails(it.path);
  await settle(it.path);
  assertIntact(it.path, objectsOf(it.path));
});

Deno.test("a flipped bit in a small graph or multi-pack-index is mended", async () => {
  using it = repositoryWith([20]);
  await settle(it.path);
  const folder = it.at("objects/info/commit-graphs");
  const layer = [...Deno.readDirSync(folder)].find(({ name }) => name.endsWith(".graph")).name;
  for (const file of [join(folder, layer), it.at("objects/pack/multi-pack-index")]) {
    const bytes = Deno.readFileSync(file);
    bytes[bytes.length - 21] ^= 1;
    overwrite(file, bytes);
    assert.throws(() => git(it.path, ["fsck"]));
    assert.match((await maintain(it.path)).warnings.join(), /checksum/);
    assertIntact(it.path, objectsOf(it.path));
  }
});

Deno.test("a borrower's graph outlasts the merging of its alternate's layers", async () => {
  using it = repositoryWith([6]);
  await settle(it.path);
  const fork = it.scratch.at("fork.git");
  git(it.path, ["clone", "-q", "--bare", "--shared", it.path, fork]);
  assert.deepEqual((await maintain(fork)).actions, []);
  addLooseCommit(fork, "own");
  await settle(fork);
  it.addPack(30);
  await settle(it.path);
  assertIntact(fork, objectsOf(fork));
  const { actions, warnings } = await maintain(fork);
  assert.deepEqual([actions, warnings], [[], []]);
});
