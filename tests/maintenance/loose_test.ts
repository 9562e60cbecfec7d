import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { openRepository, repackPacks } from "../../mod.ts";
import { git } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { copyTree, overwrite } from "../support/scratch.ts";
import {
  addLooseCommit,
  assertIntact,
  looseCount,
  looseFile,
  maintain,
  objectsOf,
  packCounts,
  packFiles,
  repositoryWith,
  settle,
  snapshot,
  storeBlob,
} from "./support.ts";

const LOOSE = { tasks: ["loose-objects"] };
const sizeOf = (files) => files.reduce((sum, file) => sum + Deno.statSync(file).size, 0);

/** Packs one object, and gives the pack's path without its ending. */
function packAlone(it, id) {
  const checksum = git(it.path, ["pack-objects", "-q", "objects/pack/pack"], { stdin: `${id}\n` });
  return it.at(`objects/pack/pack-${checksum}`);
}

Deno.test("loose objects get deltas as good as Git's, on any number of threads", async () => {
  using it = repositoryWith([400]);
  const [pack] = packFiles(it.path);
  const bytes = Deno.readFileSync(pack);
  for (const file of packFiles(it.path, "")) Deno.removeSync(file);
  git(it.path, ["unpack-objects", "-q"], { stdin: bytes });
  const objects = objectsOf(it.path);
  const [twin, gits] = ["twin", "git"].map((name) => copyTree(it.path, it.scratch.at(name)));
  git(gits, ["maintenance", "run", "--task=loose-objects"]);
  const alone = await maintain(it.path, { ...LOOSE, threads: 1 });
  assert.deepEqual((await maintain(twin, { ...LOOSE, threads: 3 })).steps, alone.steps);
  assert.ok(sizeOf(packFiles(it.path)) < 1.1 * sizeOf(packFiles(gits)));
  assertIntact(twin, objects);
  assert.equal(looseCount(twin), 0);
});

Deno.test("a damaged loose object is reported and left, even if a pack has it", async () => {
  using it = repositoryWith([2]);
  const ids = ["empty", "other", "packed", "sound"].map((text) => storeBlob(it.path, text));
  packAlone(it, ids[2]);
  const files = ids.map((id) => looseFile(it.path, id));
  overwrite(files[0], "");
  overwrite(files[1], Deno.readFileSync(files[3]));
  overwrite(files[2], "junk");
  const { ok, problems, actions } = await maintain(it.path);
  assert.equal(ok, false);
  assert.deepEqual(files.map((file) => existsSync(file)), [true, true, true, false]);
  assert.ok(
    files.slice(0, 3).every((file) => problems.some(({ message }) => message.includes(file))),
  );
  assert.ok(actions.includes("write-commit-graph"));
});

Deno.test("an object above the limit stays loose, with a note", async () => {
  using it = repositoryWith([]);
  const file = looseFile(it.path, storeBlob(it.path, "large"));
  overwrite(file, deflateSync(`blob ${2 ** 30 + 1}\0${"x".repeat(2 ** 21)}`, { level: 0 }));
  const { ok, reasons } = await maintain(it.path);
  assert.deepEqual([ok, reasons, existsSync(file)], [true, ["too-large"], true]);
});

const UNFIT_COPIES = {
  "a cruft pack": (stem) => Deno.writeTextFileSync(`${stem}.mtimes`, ""),
  "a promisor pack": (stem) => Deno.writeTextFileSync(`${stem}.promisor`, ""),
  "a kept pack": (stem) => Deno.writeTextFileSync(`${stem}.keep`, ""),
};
for (const [kind, mark] of Object.entries(UNFIT_COPIES)) {
  Deno.test(`a copy in ${kind} does not count, even if ours has the same bytes`, async () => {
    using it = repositoryWith([]);
    const id = storeBlob(it.path, "text");
    const loose = Deno.readFileSync(looseFile(it.path, id));
    await maintain(it.path, LOOSE);
    const stem = packFiles(it.path)[0].replace(/\.pack$/, "");
    mark(stem);
    Deno.writeFileSync(looseFile(it.path, id), loose);
    await maintain(it.path, LOOSE);
    for (const file of packFiles(it.path, "")) if (file.startsWith(stem)) Deno.removeSync(file);
    assert.equal(looseCount(it.path), 0);
    assert.equal(git(it.path, ["cat-file", "blob", id]), "text");
  });
}

Deno.test("a damaged packed copy does not count", async () => {
  using it = repositoryWith([]);
  const id = storeBlob(it.path, "text");
  const pack = `${packAlone(it, id)}.pack`;
  const bytes = Deno.readFileSync(pack);
  overwrite(pack, bytes.with(16, bytes[16] ^ 1));
  assert.equal((await maintain(it.path, LOOSE)).ok, false);
  assert.equal(looseCount(it.path), 1);
  for (const file of packFiles(it.path, "")) {
    if (file.startsWith(pack.slice(0, -"pack".length))) Deno.removeSync(file);
  }
  assert.deepEqual((await maintain(it.path, LOOSE)).actions, ["delete-loose-objects"]);
  assert.equal(git(it.path, ["cat-file", "blob", id]), "text");
});

Deno.test("a fresh loose object is not pruned for the age of its packed copy", async () => {
  using it = repositoryWith([2]);
  const id = storeBlob(it.path, "unreachable");
  Deno.utimeSync(`${packAlone(it, id)}.pack`, 1e9, 1e9);
  assert.deepEqual((await maintain(it.path, LOOSE)).actions, ["delete-loose-objects"]);
  git(it.path, ["gc", "--quiet"]);
  assert.equal(git(it.path, ["cat-file", "blob", id]), "unreachable");
});

const OBSTACLES = {
  "gc-running": (it) => Deno.writeTextFileSync(it.at("gc.pid"), "1 host"),
  "precious-objects": (it) => git(it.path, ["config", "extensions.preciousObjects", "true"]),
};
for (const [reason, cause] of Object.entries(OBSTACLES)) {
  Deno.test(`with ${reason} nothing is deleted, and nothing is packed twice`, async () => {
    using it = repositoryWith([3, 3]);
    await maintain(it.path);
    addLooseCommit(it.path, "new");
    const packs = packFiles(it.path);
    cause(it);
    const { actions, reasons } = await maintain(it.path);
    assert.deepEqual(actions, [
      "pack-loose-objects",
      "write-multi-pack-index",
      "write-commit-graph",
    ]);
    assert.deepEqual(reasons, [reason]);
    assert.ok(looseCount(it.path) === 3 && packs.every((pack) => existsSync(pack)));
    const before = snapshot(it.path);
    await maintain(it.path);
    assert.deepEqual(snapshot(it.path), before);
  });
}

const GC = ["-c", "gc.cruftPacks=false", "gc", "--quiet"];
for (const phase of ["Reading loose", "Packing loose", "Checking packed", "Deleting loose"]) {
  Deno.test(`a whole git gc at "${phase}" loses nothing`, async () => {
    using it = repositoryWith([2]);
    addLooseCommit(it.path, "new");
    storeBlob(it.path, "unreachable");
    const objects = objectsOf(it.path);
    let hasRun = false;
    function onProgress(progress) {
      if (hasRun || !progress.phase.startsWith(phase)) return;
      hasRun = true;
      git(it.path, GC);
    }
    const { problems } = await maintain(it.path, { onProgress });
    assert.deepEqual([hasRun, problems], [true, []]);
    assertIntact(it.path, objects);
  });
}

Deno.test("a gc that starts while the copies are checked stops the deleting", async () => {
  using it = repositoryWith([2]);
  addLooseCommit(it.path, "new");
  const onProgress = ({ phase }) => phase.startsWith("Checking") && OBSTACLES["gc-running"](it);
  assert.deepEqual((await maintain(it.path, { ...LOOSE, onProgress })).reasons, ["gc-running"]);
  assert.deepEqual([looseCount(it.path), packFiles(it.path, ".keep")], [3, []]);
});

for (const hasLinks of [true, false]) {
  const title = `a .keep that appears while the copies are checked stays (links: ${hasLinks})`;
  Deno.test(title, async () => {
    using it = repositoryWith([]);
    const { linkSync } = Deno;
    using patch = new DisposableStack();
    patch.defer(() => Deno.linkSync = linkSync);
    if (!hasLinks) Deno.linkSync = () => assert.fail("This file system has no links");
    const id = storeBlob(it.path, "text");
    const keep = `${packAlone(it, id)}.keep`;
    const onProgress = ({ phase }) =>
      phase.startsWith("Checking") && Deno.writeTextFileSync(keep, "fetch");
    await maintain(it.path, { ...LOOSE, onProgress });
    assert.deepEqual([Deno.readTextFileSync(keep), looseCount(it.path)], ["fetch", 1]);
    Deno.removeSync(keep);
    await maintain(it.path, LOOSE);
    const leftovers = packFiles(it.path, "").filter((file) => !/\.(pack|idx|rev)$/.test(file));
    assert.deepEqual([leftovers, looseCount(it.path)], [[], 0]);
  });
}

Deno.test("the pin of a killed run is removed, and another's .keep is not", async () => {
  using it = repositoryWith([2]);
  const others = packFiles(it.path)[0].replace(/pack$/, "keep");
  Deno.writeTextFileSync(others, "");
  addLooseCommit(it.path, "new");
  const killed = it.scratch.at("killed");
  const onProgress = ({ phase, done }) =>
    phase.startsWith("Deleting") && done === 0 && copyTree(it.path, killed);
  await maintain(it.path, { ...LOOSE, onProgress });
  Deno.removeSync(`${killed}/objects/maintenance.lock`);
  assert.equal(packFiles(killed, ".keep").length, 2);
  await maintain(killed, { auto: true });
  assert.deepEqual(packFiles(killed, ".keep"), [others.replace(it.path, killed)]);
});

Deno.test("the named task packs one batch, and a plain run packs all", async () => {
  using it = repositoryWith([]);
  for (let number = 0; number < 7; number++) storeBlob(it.path, `${number}`);
  git(it.path, ["config", "maintenance.loose-objects.batchSize", "3"]);
  assert.deepEqual((await maintain(it.path, LOOSE)).reasons, ["batch-size"]);
  assert.deepEqual([packCounts(it.path), looseCount(it.path)], [[3], 4]);
  await maintain(it.path);
  assert.equal(looseCount(it.path), 0);
});

Deno.test("new packs honor pack.packSizeLimit and core.sharedRepository, and come to rest", async () => {
  using it = repositoryWith([]);
  git(it.path, ["config", "pack.packSizeLimit", "1m"]);
  git(it.path, ["config", "core.sharedRepository", "0640"]);
  const random = seededRandom(3);
  const noise = (length) => Uint8Array.from({ length }, () => random.below(256));
  // Versions of one file, so that some deltas lose their base to an earlier pack.
  const shared = noise(300_000);
  for (let version = 0; version < 16; version++) {
    storeBlob(it.path, Buffer.concat([shared, noise(100_000)]));
  }
  const objects = objectsOf(it.path);
  function assertWithinLimit() {
    const files = packFiles(it.path).map((file) => Deno.statSync(file));
    assert.ok(files.length > 1 && files.every(({ size }) => size <= 2 ** 20));
    assert.ok(files.every(({ mode }) => (mode & 0o777) === 0o440));
    assertIntact(it.path, objects);
  }
  await settle(it.path);
  assertWithinLimit();
  using repo = await openRepository(it.path);
  assert.ok((await repackPacks(repo)).parts.length > 1);
  await settle(it.path);
  assertWithinLimit();
});
