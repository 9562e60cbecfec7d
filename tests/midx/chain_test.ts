// Where Git 2.55 writes a chain that is wrong, or that crashes it.
import assert from "node:assert/strict";
import * as midx from "../../lib/midx/mod.ts";
import { gitAtLeast } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { Site } from "./support.ts";

const write = midx.writeMultiPackIndex;
const compact = midx.compactMultiPackIndex;
const LAYER = { incremental: true, bitmap: true };

async function chainedSite(layers, options = LAYER) {
  const site = new Site();
  site.made = [];
  for (let layer = 0; layer < layers; layer++) {
    site.made.push(site.addCommits(6), site.addCommits(3));
    await site.call(write, options);
  }
  return site;
}

const bitmapsOf = (site) => site.names(/bitmap$/, "multi-pack-index.d");

async function assertSound(test, site, { hasBitmap = true } = {}) {
  assert.deepEqual(await site.call(midx.verifyMultiPackIndex, { deep: true }), []);
  site.git(["multi-pack-index", "verify"]);
  const count = ["rev-list", "--objects", "--count", "--all"];
  assert.equal(site.git([...count, "--use-bitmap-index"]), site.git(count));
  if (!hasBitmap) return;
  await test.step({
    name: "Git's own test of the bitmap passes",
    ignore: !site.read("multi-pack-index") && !gitAtLeast(55),
    fn: () => void site.git(["rev-list", "--test-bitmap", "main"]),
  });
}

Deno.test("flattening a chain with a preferred pack from it keeps every object in place", async (test) => {
  using site = await chainedSite(3);
  site.addCommits(2);
  for (const preferredPack of [undefined, site.made[1], site.made[4]]) {
    await site.trial(async () => {
      const { objects } = await site.call(write, { bitmap: true, preferredPack });
      assert.equal(objects, site.objects().length);
      assert.deepEqual(site.names(/./, "multi-pack-index.d"), []);
      await assertSound(test, site);
    });
  }
});

Deno.test("packs of known objects add no empty layer, and join the next one", async (test) => {
  using site = await chainedSite(1);
  const before = site.chain();
  site.addPack(site.objects().slice(3));
  assert.equal((await site.call(write, LAYER)).written, false);
  assert.deepEqual(site.chain(), before);
  site.addCommits(2);
  assert.equal((await site.call(write, LAYER)).packs, 2);
  await assertSound(test, site);
});

Deno.test("a layer with a bitmap takes the place of an empty layer of Git's", async (test) => {
  using site = new Site();
  site.addPack([]);
  site.git(["multi-pack-index", "write"]);
  site.addCommits(2);
  assert.equal((await site.call(write, LAYER)).packs, 2);
  await assertSound(test, site);
});

Deno.test("an unlisted layer over a single file does not block the next write", async (test) => {
  using site = await chainedSite(1, { bitmap: true });
  site.addCommits(2);
  const { checksum } = await site.call(write, { ...LAYER, writeChainFile: false });
  assert.deepEqual(site.chain(), []);
  await site.call(write, LAYER);
  assert.equal(site.chain()[1], checksum);
  assert.deepEqual(site.names(/^multi/), ["multi-pack-index.d"]);
  await assertSound(test, site);
});

Deno.test("compacting without a bitmap removes the bitmaps above", async (test) => {
  using site = await chainedSite(3);
  const [from, to, top] = site.chain();
  const { checksum } = await site.call(compact, { from, to, incremental: true });
  assert.deepEqual([site.chain(), bitmapsOf(site)], [[checksum, top], []]);
  assert.match(site.warnings[0], /Removed/);
  await assertSound(test, site, { hasBitmap: false });
});

Deno.test("compacting with a bitmap keeps the bitmaps above right", async (test) => {
  using site = await chainedSite(4);
  const [, from, to] = site.chain();
  await site.assertRefuses("compact-range", compact, { from: to, to: from });
  await site.assertRefuses("compact-range", compact, { from, to, ...LAYER, base: "none" });
  await site.assertRefuses("unknown-layer", compact, { from, to: "../x" });
  await site.assertRefuses("config-value", compact, { from, to }, ["midx.version=1"]);
  await site.call(compact, { from, to, ...LAYER });
  assert.equal(bitmapsOf(site).length, 3);
  await assertSound(test, site);
});

Deno.test("a layer with a bitmap restores the bitmap of a layer below it", async (test) => {
  using site = await chainedSite(1, { bitmap: true });
  await site.call(write);
  assert.deepEqual(site.names(/bitmap$/), []);
  site.addCommits(2);
  await site.call(write, LAYER);
  assert.equal(bitmapsOf(site).length, 2);
  await assertSound(test, site);

  Deno.removeSync(site.at("multi-pack-index.d", `multi-pack-index-${site.chain()[0]}.bitmap`));
  assert.deepEqual((await site.call(midx.verifyMultiPackIndex)).map(({ code }) => code), [
    "missing-bitmap",
  ]);
});

Deno.test("a layer with a bitmap needs a reverse index below it", async () => {
  using site = await chainedSite(1, { incremental: true });
  site.addCommits(2);
  await site.assertRefuses("no-reverse-index", write, LAYER);
});

Deno.test("an incremental write mends a chain that names junk or has lost a pack", async (test) => {
  using site = await chainedSite(2);
  const listed = site.chain();
  overwrite(
    site.at("multi-pack-index.d/multi-pack-index-chain"),
    `${listed.join("\n")}\n../../../x\n`,
  );
  await site.call(write, LAYER);
  assert.deepEqual(site.chain(), listed);
  site.addPack(site.objects());
  for (const ending of [".idx", ".pack"]) Deno.removeSync(site.sibling(site.made[0], ending));
  assert.equal((await site.call(write, LAYER)).objects, site.objects().length);
  await assertSound(test, site);
});

Deno.test("expire and repack refuse a chain of two layers, and flatten one of one", async (test) => {
  using site = await chainedSite(2);
  await site.assertRefuses("chain", midx.expirePacks);
  await site.assertRefuses("chain", midx.repackPacks);
  const [from, to] = site.chain();
  await site.call(compact, { from, to, incremental: true });
  await site.call(midx.repackPacks);
  assert.deepEqual((await site.call(midx.expirePacks)).packs.toSorted(), site.made.toSorted());
  assert.deepEqual(site.chain(), []);
  await assertSound(test, site, { hasBitmap: false });
});

Deno.test("a single file that does not open hides no chain, and a new layer removes it", async () => {
  using site = await chainedSite(2);
  const before = site.chain();
  Deno.writeTextFileSync(site.at("multi-pack-index"), "x");
  site.addCommits(2);
  assert.equal((await site.call(write, LAYER)).packs, 1);
  assert.deepEqual(site.chain().slice(0, -1), before);
  assert.equal(site.read("multi-pack-index"), undefined);
});

Deno.test("a bitmap is refused over a layer without a reverse index, even with no new pack", async () => {
  using site = await chainedSite(1, { incremental: true });
  await site.assertRefuses("no-reverse-index", write, LAYER);
});
