import assert from "node:assert/strict";
import {
  expirePacks,
  openMultiPackIndex,
  repackPacks,
  writeMultiPackIndex,
} from "../../lib/midx/mod.ts";
import { damageChunkFile, flipBit } from "../support/damage.ts";
import { gitAtLeast } from "../support/git.ts";
import { overlappingSite, Site } from "./support.ts";

/** Has Git index the pack afresh, which checks every object, and compares the side files. */
function assertSoundPack(site, pack) {
  const stem = `${site.root}/${pack.slice(0, -4)}`;
  site.git(["index-pack", "--rev-index", "-o", `${stem}.idx`, site.sibling(pack, ".pack")]);
  for (const ending of [".idx", ".rev"]) {
    assert.deepEqual(
      Deno.readFileSync(site.sibling(pack, ending)),
      Deno.readFileSync(stem + ending),
    );
    Deno.removeSync(stem + ending);
  }
}

/** The depth of each object's chain of deltas. */
function depthsIn(site, pack) {
  const rows = site.lines(["verify-pack", "-v", site.at(pack)]).map((line) => line.split(/ +/));
  return rows.filter(([id]) => id.length >= 40 && !id.includes("/")).map((row) =>
    Number(row[5] ?? 0)
  );
}

/** Versions of a text, each with one more line changed. */
function versions({ random }, count) {
  const line = () => Buffer.from(random.bytes(20)).toString("hex");
  const lines = Array.from({ length: 80 }, line);
  return Array.from(
    { length: count },
    () => (lines[random.below(80)] = line()) && lines.join("\n"),
  );
}

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`repack packs just the objects of the chosen packs, and expire drops those (${hash})`, async () => {
    using site = overlappingSite({ hash });
    site.addPack(site.objects().slice(0, 40), ["--index-version=1"]);
    const objects = site.objects();
    const kept = site.made[3];
    const chosen = site.packs().filter((it) => it !== kept);
    Deno.writeTextFileSync(site.sibling(kept, ".keep"), "");
    await site.call(writeMultiPackIndex, { bitmap: true });
    using index = await site.call(openMultiPackIndex);
    const { created, packs } = await site.call(repackPacks);
    assert.deepEqual(packs, chosen);
    assert.deepEqual(site.idsOf(created), objects.filter((id) => index.get(id).pack !== kept));
    assertSoundPack(site, created);
    assert.deepEqual((await site.call(expirePacks)).packs, chosen);
    assert.deepEqual(site.objects(), objects);
    site.git(["fsck", "--strict"]);
    assert.equal(
      (await site.call(repackPacks, {}, ["repack.packKeptObjects=true"])).objects,
      objects.length,
    );
  });
}

Deno.test({
  name: "repack chooses the packs that Git does, at and around each limit",
  ignore: !gitAtLeast(55),
  async fn() {
    using site = overlappingSite();
    site.addPack([]);
    site.addPack(site.idsOf(site.made[1]));
    await site.call(writeMultiPackIndex);
    const old = site.packs();
    const newPack = () =>
      site.packs().filter((it) => !old.includes(it)).map((it) => site.idsOf(it));
    const sizes = old.map((pack) => Deno.statSync(site.sibling(pack, ".pack")).size);
    for (const batchSize of [1, 2000, 3000, 9000, ...sizes.flatMap((size) => [size, size + 1])]) {
      const theirs = await site.trial(() =>
        newPack(site.git(["multi-pack-index", "repack", `--batch-size=${batchSize}`]))
      );
      const ours = await site.trial(() => site.call(repackPacks, { batchSize }).then(newPack));
      assert.deepEqual(ours.result, theirs.result, `${batchSize}`);
    }
  },
});

Deno.test("repack takes the oldest packs below the batch size, until they reach it", async () => {
  using site = new Site();
  const packs = [1000, 9000, 1000, 1000, 1000].map((size) =>
    site.addBlobs([site.random.bytes(size)])
  );
  await site.call(writeMultiPackIndex);
  const chosen = async (batchSize) =>
    (await site.call(repackPacks, { batchSize, dryRun: true })).packs;
  assert.deepEqual(await chosen(2500), [packs[0], packs[2], packs[3]].sort());
  assert.deepEqual(await chosen(500), []);
});

Deno.test("repack finds deltas across packs, within pack.window and pack.depth", async () => {
  using site = new Site();
  for (const text of versions(site, 12)) site.addBlobs([text]);
  await site.call(writeMultiPackIndex);
  const depthsWith = async (...config) =>
    (await site.trial(async () => {
      const { created } = await site.call(repackPacks, {}, config);
      assertSoundPack(site, created);
      return depthsIn(site, created);
    })).result;
  assert.equal((await depthsWith()).filter((depth) => depth === 0).length, 1);
  assert.equal(Math.max(...await depthsWith("pack.depth=2", "repack.useDeltaBaseOffset=false")), 2);
  assert.equal(Math.max(...await depthsWith("pack.window=0")), 0);
  assert.equal(Math.max(...await depthsWith("core.bigFileThreshold=1k")), 0);
});

Deno.test("repack copies deltas, cuts long chains, and rebuilds those whose base stays behind", async () => {
  using site = new Site();
  const whole = site.addBlobs(versions(site, 30));
  const ids = site.idsOf(whole);
  const deltified = site.addPack(ids, ["--no-reuse-object"]);
  site.addBlobs(["other"]);
  await site.call(writeMultiPackIndex);
  await site.trial(async () => {
    const { created } = await site.call(repackPacks, {}, ["pack.window=0"]);
    assert.deepEqual(depthsIn(site, created).sort(), [0, ...depthsIn(site, deltified)].sort());
  });
  Deno.writeTextFileSync(site.sibling(site.addPack(ids.slice(0, 10)), ".keep"), "");
  await site.call(writeMultiPackIndex);
  const { created, objects } = await site.call(repackPacks, {}, ["pack.depth=1"]);
  assertSoundPack(site, created);
  assert.deepEqual([objects, Math.max(...depthsIn(site, created))], [21, 1]);
});

Deno.test("repack breaks a cycle of deltas that runs through two packs", async () => {
  using site = new Site();
  const [a, b] = versions(site, 2);
  const blob = (text) => `blob\ndata ${text.length}\n${text}\n`;
  // fast-import stores each blob as a delta on the one before.
  const packs = [[a, b], [b, a]].map((texts, i) => {
    using other = new Site();
    other.git(["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], {
      stdin: texts.map(blob).join(""),
    });
    for (const ending of [".idx", ".pack"]) {
      Deno.copyFileSync(other.sibling(other.packs()[0], ending), site.at(i + ending));
    }
    return `${i}.idx`;
  });
  await site.call(writeMultiPackIndex);
  damageChunkFile(site.at("multi-pack-index"), (view, { OOFF }) => {
    packs.forEach((pack, number) => {
      const entries = site.entriesOf(pack);
      const position = entries.findIndex(({ offset }) => offset > 12);
      view.setUint32(OOFF.offset + 8 * position, number);
      view.setUint32(OOFF.offset + 8 * position + 4, entries[position].offset);
    });
  });
  site.git(["multi-pack-index", "verify"]);
  const { created } = await site.call(repackPacks);
  assertSoundPack(site, created);
  assert.deepEqual(depthsIn(site, created), [0, 1]);
});

Deno.test("repack streams an entry of many pieces, and refuses one that fails its CRC", async () => {
  using site = new Site();
  const large = site.addBlobs([site.random.bytes(1_500_000)]);
  site.addCommits(2);
  await site.call(writeMultiPackIndex);
  await site.trial(async () => assertSoundPack(site, (await site.call(repackPacks)).created));
  flipBit(site.sibling(large, ".pack"), 1_400_000);
  await site.assertRefuses("pack-entry", repackPacks, {}, ["pack.window=0"]);
});

Deno.test("repack converges when the new pack equals one that is listed", async () => {
  using site = new Site();
  for (const text of ["one", "two"]) site.addBlobs([text]);
  await site.call(writeMultiPackIndex);
  const { created } = await site.call(repackPacks);
  await site.call(expirePacks);
  site.dateNewPack();
  const [first] = site.entriesOf(created).sort((a, b) => a.offset - b.offset);
  site.addPack([first.id]);
  await site.call(writeMultiPackIndex);
  assert.equal((await site.call(repackPacks)).created, created);
  await site.call(expirePacks);
  assert.deepEqual(site.packs(), [created]);
});
