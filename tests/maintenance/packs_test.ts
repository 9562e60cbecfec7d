import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import {
  expirePacks,
  openRepository,
  repackPacks,
  verifyMultiPackIndex,
  writeMultiPackIndex,
} from "../../mod.ts";
import { git, gitAtLeast, gitLines } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { copyTree, overwrite } from "../support/scratch.ts";
import {
  addLooseCommit,
  assertGeometric,
  assertIntact,
  maintain,
  objectsOf,
  packCounts,
  packFiles,
  repositoryWith,
  settle,
  storeBlob,
} from "./support.ts";

const CHAIN = "objects/pack/multi-pack-index.d/multi-pack-index-chain";

/** Adds a pack of some new blobs, and gives its path without the ending. */
function addBlobs(it, count) {
  const before = new Set(packFiles(it.path));
  const texts = Array.from({ length: count }, (_, nth) => `${before.size} ${nth}`);
  const stdin = texts.map((text) => `blob\ndata ${text.length}\n${text}\n`).join("");
  git(it.path, ["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], { stdin });
  return packFiles(it.path).find((file) => !before.has(file)).replace(/\.pack$/, "");
}

for (const seed of seeds(6)) {
  Deno.test(`--geometric leaves the packs that git repack --geometric does (seed ${seed})`, async () => {
    using it = repositoryWith([]);
    const random = seededRandom(seed);
    for (let pack = 0; pack < 6; pack++) addBlobs(it, 1 + random.below(3 ** pack));
    const geometric = 2 + random.below(2);
    const twin = copyTree(it.path, it.scratch.at("twin"));
    git(twin, ["repack", "-dq", `--geometric=${geometric}`]);
    using repo = await openRepository(it.path);
    await writeMultiPackIndex(repo);
    await repackPacks(repo, { geometric });
    assert.deepEqual((await repackPacks(repo, { geometric })).packs, []);
    await expirePacks(repo);
    assert.deepEqual(packCounts(it.path), packCounts(twin));
  });
}

Deno.test("--task=incremental-repack gathers the packs that Git's does", async () => {
  using it = repositoryWith([]);
  for (const [age, count] of [90, 5, 30, 20, 10].entries()) {
    Deno.utimeSync(`${addBlobs(it, count)}.pack`, 1e9 + age, 1e9 + age);
  }
  const twin = copyTree(it.path, it.scratch.at("twin"));
  git(twin, ["maintenance", "run", "--task=incremental-repack"]);
  await maintain(it.path, { tasks: ["incremental-repack"] });
  assert.deepEqual(packCounts(it.path), packCounts(twin));
});

Deno.test("each kind is rolled up apart, and kept packs are not", async () => {
  using it = repositoryWith([]);
  git(it.path, ["config", "repack.packKeptObjects", "true"]);
  git(it.path, ["config", "remote.origin.promisor", "true"]);
  for (const [count, marker] of [[3, "promisor"], [4, "promisor"], [5, "keep"], [6], [7]]) {
    const stem = addBlobs(it, count);
    if (marker) Deno.writeTextFileSync(`${stem}.${marker}`, "");
  }
  await settle(it.path);
  assert.deepEqual(packCounts(it.path), [5, 7, 13]);
  const [promisor, ...others] = packFiles(it.path, ".promisor");
  const stdin = Deno.readFileSync(promisor.replace(/promisor$/, "idx"));
  assert.deepEqual([gitLines(it.path, ["show-index"], { stdin }).length, others], [7, []]);
});

Deno.test("an object that is in packs of both kinds stays in both", async () => {
  using it = repositoryWith([]);
  git(it.path, ["config", "remote.origin.promisor", "true"]);
  const ids = ["shared", "a", "b", "c", "d"].map((text) => storeBlob(it.path, text));
  for (const [nth, id] of ids.slice(1).entries()) {
    const stdin = `${ids[0]}\n${id}\n`;
    const checksum = git(it.path, ["pack-objects", "-q", "objects/pack/pack"], { stdin });
    if (nth < 2) Deno.writeTextFileSync(it.at(`objects/pack/pack-${checksum}.promisor`), "");
  }
  assert.deepEqual((await settle(it.path)).reasons, ["missing-trees"]);
  assert.deepEqual([packCounts(it.path), packFiles(it.path, ".promisor").length], [[3, 5], 1]);
});

Deno.test("of promisor packs that a local pack overshadows, one that has all objects stays", async () => {
  using it = repositoryWith([]);
  const ids = ["a", "b", "c"].map((text) => storeBlob(it.path, text));
  for (const count of [1, 2]) {
    const stdin = `${ids.slice(0, count).join("\n")}\n`;
    const checksum = git(it.path, ["pack-objects", "-q", "objects/pack/pack"], { stdin });
    Deno.writeTextFileSync(it.at(`objects/pack/pack-${checksum}.promisor`), "");
    Deno.utimeSync(it.at(`objects/pack/pack-${checksum}.pack`), 1e9, 1e9);
  }
  await settle(it.path);
  assert.deepEqual(packCounts(it.path), [2, 3]);
});

Deno.test("a local pack is not expired for a copy in a promisor pack", async () => {
  using it = repositoryWith([]);
  const local = addBlobs(it, 2);
  await settle(it.path);
  const stdin = objectsOf(it.path).map((line) => `${line.split(" ")[0]}\n`).join("");
  const checksum = git(it.path, ["pack-objects", "-q", "objects/pack/fetched"], { stdin });
  Deno.writeTextFileSync(it.at(`objects/pack/fetched-${checksum}.promisor`), "");
  assert.deepEqual((await settle(it.path)).reasons, ["pack-kept"]);
  assert.ok(existsSync(`${local}.pack`));
});

Deno.test("cruft packs, and a pack with a bitmap of its own, stay", async () => {
  using it = repositoryWith([3]);
  storeBlob(it.path, "unreachable");
  git(it.path, ["repack", "-dbq", "--cruft"]);
  const files = packFiles(it.path, "");
  [3, 3].forEach(it.addPack);
  await settle(it.path);
  assert.ok(
    files.some((file) => file.endsWith(".bitmap")) && files.every((file) => existsSync(file)),
  );
  assert.equal(packFiles(it.path).length, 3);
});

for (const incremental of [false, true]) {
  for (const bitmap of [false, true]) {
    const name = `${incremental ? "a chain" : "a single file"} ${
      bitmap ? "with" : "without"
    } a bitmap`;
    Deno.test(`${name} stays one`, { ignore: incremental && !gitAtLeast(50) }, async () => {
      using it = repositoryWith([30]);
      using repo = await openRepository(it.path);
      await writeMultiPackIndex(repo, { incremental, bitmap });
      for (const [round, commits] of [2, 2, 0, 1, 25, 0].entries()) {
        if (commits > 0) it.addPack(commits);
        else addLooseCommit(it.path, `round ${round}`);
        const objects = objectsOf(it.path);
        assert.deepEqual((await maintain(it.path)).notes, []);
        assert.equal(existsSync(it.at(CHAIN)), incremental);
        assertIntact(it.path, objects);
        if (bitmap) git(it.path, ["rev-list", "--test-bitmap", "main"]);
        assert.deepEqual(await verifyMultiPackIndex(repo, { deep: true }), []);
      }
      await settle(it.path);
      assertGeometric(it.path);
    });
  }
}

Deno.test("a pack that adds nothing to a chain is listed, and then expired", async () => {
  using it = repositoryWith([20]);
  using repo = await openRepository(it.path);
  await writeMultiPackIndex(repo, { incremental: true });
  it.addPack(1);
  await writeMultiPackIndex(repo, { incremental: true });
  git(it.path, ["pack-objects", "-q", "objects/pack/pack"], {
    stdin: `${git(it.path, ["rev-list", "--max-parents=0", "main"])}\n`,
  });
  const objects = objectsOf(it.path);
  await settle(it.path);
  assertIntact(it.path, objects);
  assertGeometric(it.path);
});

Deno.test("an index that is damaged, or lists a deleted pack, is written afresh", async () => {
  using it = repositoryWith([20]);
  const stem = addBlobs(it, 1);
  await settle(it.path);
  for (const file of packFiles(it.path, "")) if (file.startsWith(stem)) Deno.removeSync(file);
  assert.equal((await maintain(it.path)).warnings.length, 1);
  await settle(it.path);
  const objects = objectsOf(it.path);
  assertIntact(it.path, objects);
  overwrite(it.at("objects/pack/multi-pack-index"), "junk");
  assert.equal((await maintain(it.path)).warnings.length, 1);
  assertIntact(it.path, objects);
});

Deno.test("old packs stay if the pack that replaced them is damaged", async () => {
  using it = repositoryWith([3, 3]);
  const old = packFiles(it.path);
  await maintain(it.path);
  const created = packFiles(it.path).find((file) => !old.includes(file));
  const bytes = Deno.readFileSync(created);
  overwrite(created, bytes.with(40, bytes[40] ^ 1));
  const { problems } = await maintain(it.path);
  assert.ok(problems[0].message.includes(created) && old.every((file) => existsSync(file)));
});

Deno.test("--auto packs a few loose objects rather than give the bitmap up", async () => {
  using it = repositoryWith([10]);
  git(it.path, ["multi-pack-index", "write", "--bitmap"]);
  git(it.path, ["config", "maintenance.incremental-repack.auto", "1"]);
  addLooseCommit(it.path, "loose");
  addLooseCommit(it.path, "packed");
  const stdin = "main\n^main~1\n";
  git(it.path, ["pack-objects", "-q", "--revs", "objects/pack/pack"], { stdin });
  const objects = objectsOf(it.path);
  const { notes, problems } = await maintain(it.path, { auto: true });
  assert.deepEqual([notes, problems], [[], []]);
  git(it.path, ["rev-list", "--test-bitmap", "main"]);
  assertIntact(it.path, objects);
});
