import assert from "node:assert/strict";
import { fromHex } from "../../lib/core/bytes.ts";
import { openMultiPackIndex, writeMultiPackIndex } from "../../lib/midx/mod.ts";
import { internalsOf } from "../../lib/repository/call.ts";
import { damageChunkFile } from "../support/damage.ts";
import { overlappingSite, Site } from "./support.ts";

Deno.test("the reader finds what Git's pack indexes list", async () => {
  using site = overlappingSite();
  assert.equal(await site.call(openMultiPackIndex), undefined);
  site.git(["multi-pack-index", "write"]);
  using index = await site.call(openMultiPackIndex);
  const ids = site.objects();
  const newest = new Map();
  for (const pack of site.made) {
    for (const entry of site.entriesOf(pack)) newest.set(entry.id, { ...entry, pack });
  }
  assert.equal(index.count, ids.length);
  ids.forEach((id, position) => {
    assert.deepEqual(index.get(id.toUpperCase()), { ...newest.get(id), position });
    assert.equal(index.at(position).id, id);
  });
  assert.deepEqual(index.findPrefix("a").map(({ id }) => id), ids.filter((id) => id[0] === "a"));
  assert.equal(index.get("0".repeat(40)), undefined);
  assert.deepEqual(
    [site.made[0], site.made[1].replace(/idx$/, "pack"), "other.idx"].map((it) => index.covers(it)),
    [true, true, false],
  );
  assert.throws(() => index.at(ids.length), RangeError);
  assert.throws(() => index.findPrefix("xyz"), SyntaxError);
  assert.throws(() => index.toPseudoPackPosition(0), { code: "no-reverse-index" });
});

Deno.test("the reader converts positions to pseudo-pack order and back, through a chain", async () => {
  using site = new Site();
  const inPackOrder = [];
  for (let layer = 0; layer < 3; layer++) {
    for (const pack of [site.addCommits(4), site.addCommits(4)]) {
      inPackOrder.push(
        ...site.entriesOf(pack).sort((a, b) => a.offset - b.offset).map(({ id }) => id),
      );
    }
    await site.call(writeMultiPackIndex, { incremental: true, bitmap: true });
  }
  using index = await site.call(openMultiPackIndex);
  assert.deepEqual(index.layers.map(({ checksum }) => checksum), site.chain());
  inPackOrder.forEach((id, bit) => {
    assert.equal(index.at(index.fromPseudoPackPosition(bit)).id, id);
    assert.equal(index.toPseudoPackPosition(index.get(id).position), bit);
  });
});

Deno.test("object lookup follows the index, and survives one that lies", async () => {
  using site = overlappingSite();
  const [id] = site.idsOf(site.made[3]);
  const holder = site.made.find((pack) => site.idsOf(pack).includes(id));
  const packOf = (repo) => internalsOf(repo).objects.packs.find(fromHex(id), 0).name;
  await site.call(writeMultiPackIndex, { preferredPack: holder });
  assert.equal(await site.call(packOf), holder);
  assert.equal(await site.call(packOf, {}, ["core.multiPackIndex=false"]), site.made[3]);

  const ids = site.objects();
  damageChunkFile(site.at("multi-pack-index"), (view, { OOFF }) => {
    for (let at = 0; at < OOFF.size; at += 8) view.setUint32(OOFF.offset + at, at % 5);
  });
  await site.call((repo) =>
    ids.forEach((id) => assert.ok(internalsOf(repo).objects.read(fromHex(id))))
  );
  assert.match(site.warnings[0], /pack number 4/);
});

Deno.test("a closed index opens no file again, be it a chain or not", async () => {
  for (const incremental of [false, true]) {
    using site = new Site();
    site.addCommits(2);
    await site.call(writeMultiPackIndex, { incremental });
    const index = await site.call(openMultiPackIndex);
    index.close();
    assert.throws(() => index.at(0), /^TypeError: .* it is closed/);
  }
});
