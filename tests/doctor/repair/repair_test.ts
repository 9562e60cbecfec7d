import assert from "node:assert/strict";
import { basename } from "node:path";
import { inspect, writeCommitGraph, writeMultiPackIndex } from "../../../mod.ts";
import { damageChunkFile, flipBit } from "../../support/damage.ts";
import { filesUnder, overwrite } from "../../support/scratch.ts";
import { chainedSite, GRAPH, GRAPH_CHAIN, indexedSite, MIDX, rewrite, site } from "../support.ts";

/** Repairs, and checks that Git agrees and that nothing but indexes has changed. */
async function assertRepairs(it, options) {
  const others = () =>
    Object.entries(filesUnder(it.path)).filter(([path]) =>
      !/commit-graph|multi-pack-index|\.(rev|bitmap)$/.test(path)
    ).sort();
  const before = others();
  const result = await it.repair(options);
  assert.ok(result.before.some(({ severity }) => severity === "error"));
  assert.ok(result.ok, JSON.stringify(result, null, 1));
  assert.deepEqual(others(), before);
  it.git("fsck");
  return result;
}

const DAMAGE = [
  (bytes) => bytes.with(0, 0),
  (bytes) => bytes.with(6, 200),
  (bytes) => bytes.with(25, 9),
  (bytes) => bytes.with(1500, bytes[1500] ^ 1),
  (bytes) => bytes.slice(0, 1400),
];

Deno.test("repair() gives back the very graph that Git wrote, filters included", async () => {
  using it = indexedSite();
  const sound = Deno.readFileSync(it.at(GRAPH));
  for (const damage of DAMAGE) {
    rewrite(it.at(GRAPH), damage);
    assert.deepEqual((await assertRepairs(it)).steps.map(({ subject }) => subject), [
      "commit-graph",
    ]);
    assert.deepEqual(Deno.readFileSync(it.at(GRAPH)), sound);
  }
  assert.deepEqual((await it.repair()).steps, []);
});

Deno.test("repair() keeps the version of filters, and adds none", async () => {
  using it = site();
  for (const options of [{ changedPaths: false }, { changedPaths: true, filterVersion: 2 }]) {
    await it.within(writeCommitGraph, options);
    for (const damage of DAMAGE.slice(0, -1)) {
      rewrite(it.at(GRAPH), damage);
      assert.ok((await it.repair()).ok);
      assert.equal(
        (await inspect(it.at(GRAPH)))[0].statistics.filters?.version,
        options.filterVersion,
      );
    }
  }
});

Deno.test("repair() finds and replaces a wrong filter under a right checksum, if told to dig", async () => {
  using it = indexedSite();
  const sound = Deno.readFileSync(it.at(GRAPH));
  damageChunkFile(
    it.at(GRAPH),
    (view, { BDAT }) =>
      new Uint8Array(view.buffer).fill(0, BDAT.offset + 12, BDAT.offset + BDAT.size),
  );
  await assertRepairs(it, { deep: true });
  assert.deepEqual(Deno.readFileSync(it.at(GRAPH)), sound);
});

Deno.test("repair() keeps a chain of graphs a chain, with its filters", async () => {
  const damages = [
    (it) => Deno.removeSync(it.layers[1]),
    (it) => flipBit(it.layers[0], 1500),
    (it) => overwrite(it.at(GRAPH_CHAIN), "garbage\n"),
  ];
  for (const damage of damages) {
    using it = chainedSite();
    damage(it);
    const { coverage, findings } = await assertRepairs(it);
    assert.deepEqual(coverage.filters, coverage.commits);
    assert.deepEqual([it.find(/commit-graph$/), it.find(/\.graph$/).length], [[], 1]);
    assert.deepEqual(findings.map(({ code }) => code), ["no-multi-pack-index"]);
  }
});

Deno.test("repair() keeps a multi-pack-index's bitmap, chain and preferred pack", async () => {
  using it = indexedSite();
  for (const damage of [...DAMAGE, () => new Uint8Array(0)]) {
    rewrite(it.at(MIDX), damage);
    await assertRepairs(it);
    it.git("rev-list", "--test-bitmap", "main");
  }
  const preferredPack = basename(it.secondPack).replace(/pack$/, "idx");
  await it.within(writeMultiPackIndex, {
    rebuild: true,
    incremental: true,
    bitmap: true,
    preferredPack,
  });
  flipBit(it.find(/\.bitmap$/)[0], 100);
  await assertRepairs(it);
  const [chain, layer, bitmap] = (await it.within(inspect)).slice(1);
  assert.deepEqual(
    [chain.format, layer.statistics.preferredPack, bitmap.format],
    ["multi-pack-index chain", preferredPack, "bitmap"],
  );
});

Deno.test("repair() drops a deleted pack from the index, and rebuilds what a pack has beside it", async () => {
  using it = indexedSite();
  const index = Deno.readFileSync(it.at(MIDX));
  it.git("-c", "pack.writeReverseIndex=true", "repack", "-adbq");
  Deno.writeFileSync(it.at(MIDX), index);
  const [reverse] = it.find(/\.rev$/);
  const sound = Deno.readFileSync(reverse);
  flipBit(reverse, 15);
  flipBit(it.find(/pack-\w+\.bitmap$/)[0], 100);
  await assertRepairs(it);
  assert.deepEqual(Deno.readFileSync(reverse), sound);
  it.git("-c", "core.multiPackIndex=false", "rev-list", "--test-bitmap", "main");
});

Deno.test("repair() removes a damaged graph where there can be none", async () => {
  using it = indexedSite();
  flipBit(it.at(GRAPH), -1);
  it.git("config", "core.commitGraph", "false");
  assert.match((await assertRepairs(it)).steps[0].message, /^Removed/);
  assert.deepEqual(it.find(/commit-graph/), []);
});

Deno.test("repair() does without the filters, and says so, if a clone lacks the trees", () => {
  using it = indexedSite();
  it.git("config", "uploadpack.allowFilter", "true");
  it.git("clone", "--quiet", "--bare", "--filter=tree:0", `file://${it.path}`, "treeless");
  overwrite(it.at(GRAPH), Deno.readFileSync(it.at(GRAPH)).with(0, 0));
  Deno.copyFileSync(it.at(GRAPH), it.at(`treeless/${GRAPH}`));
  const { code, stdout } = it.cli("-C", "treeless", "doctor", "--repair");
  assert.match(stdout, /without its filters/);
  assert.equal(code, 0);
  it.git("-C", "treeless", "commit-graph", "verify");
});

Deno.test("doctor --repair removes a lock only when told to", () => {
  using it = indexedSite();
  flipBit(it.at(GRAPH), -1);
  flipBit(it.at(MIDX), -1);
  for (const name of [`${GRAPH}.lock`, "objects/pack/tmp_pack_1", "packed-refs.lock"]) {
    Deno.writeTextFileSync(it.at(name), "");
  }
  const { code, stdout } = it.cli("doctor", "--repair", "--json");
  assert.deepEqual([code, ...JSON.parse(stdout).steps.map(({ failure }) => failure)], [
    1,
    "locked",
    undefined,
  ]);
  assert.equal(it.cli("doctor", "--remove-locks").code, 129);
  assert.equal(it.find(/\.lock$/).length, 2);
  assert.equal(it.cli("doctor", "--repair", "--remove-locks").code, 0);
  assert.deepEqual(it.find(/\.lock$|tmp_/), [
    it.at("objects/pack/tmp_pack_1"),
    it.at("packed-refs.lock"),
  ]);
});
