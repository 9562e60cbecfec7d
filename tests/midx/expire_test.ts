import assert from "node:assert/strict";
import { expirePacks, writeMultiPackIndex } from "../../lib/midx/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { damageChunkFile, flipBit } from "../support/damage.ts";
import { overwrite } from "../support/scratch.ts";
import { deltaBytes, writePack } from "../support/raw_objects.ts";
import { coveredSite, Site } from "./support.ts";

const touch = (path) => Deno.writeTextFileSync(path, "");

Deno.test("expire deletes what Git does, keeps kept and cruft packs, and adds new packs", async () => {
  using site = coveredSite();
  touch(site.sibling(site.made[0], ".keep"));
  touch(site.sibling(site.made[1], ".mtimes"));
  for (const ending of [".promisor", ".bitmap", ".other"]) {
    touch(site.sibling(site.made[2], ending));
  }
  site.addBlobs(["not listed yet"]);
  const { packs } = await site.assertLikeGit(["expire"], expirePacks);
  assert.deepEqual(packs, site.made.slice(2).sort());
  assert.deepEqual(await site.assertLikeGit(["expire"], expirePacks), { packs: [], bytes: 0 });
});

Deno.test("expire and repack do nothing without an index, and --dry-run needs just to read", () => {
  using site = coveredSite();
  const before = site.state();
  const options = { permissions: ["--allow-read"] };
  const dryRun = (verb, ...config) =>
    gitchunk(site.path, [...config, "multi-pack-index", verb, "--dry-run"], options).stdout;
  assert.equal(dryRun("expire"), site.made.toSorted().map((name) => `${name}\n`).join(""));
  assert.equal(dryRun("repack"), site.packs().map((name) => `${name}\n`).join(""));
  assert.equal(dryRun("expire", "-c", "core.multiPackIndex=false"), "");
  assert.deepEqual(site.state(), before);
});

const DANGERS = {
  "a held lock": ["locked", (site) => touch(site.at("multi-pack-index.lock"))],
  "a wrong checksum": ["checksum", (site) => flipBit(site.at("multi-pack-index"), -1)],
  "a surviving pack that is gone": [
    "missing-pack",
    (site) => Deno.removeSync(site.sibling(site.cover, ".pack")),
  ],
  "a surviving index that is gone": ["not-found", (site) => Deno.removeSync(site.at(site.cover))],
  "a surviving pack that is cut short": ["pack-truncated", (site) => {
    const path = site.sibling(site.cover, ".pack");
    overwrite(path, Deno.readFileSync(path).subarray(0, -100));
  }],
  "a damaged surviving copy": [
    "pack-entry",
    (site) => flipBit(site.sibling(site.cover, ".pack"), 3000),
  ],
  "a damaged index of a pack to delete": [
    "checksum",
    (site) => flipBit(site.at(site.made[0]), 1100),
  ],
  "a wrong offset": [
    "pack-entry",
    (site) =>
      damageChunkFile(
        site.at("multi-pack-index"),
        (view, { OOFF }) => view.setUint32(OOFF.offset + 4, view.getUint32(OOFF.offset + 12)),
      ),
  ],
  "an object that the index lacks": [
    "unsafe-expire",
    (site) =>
      damageChunkFile(
        site.at("multi-pack-index"),
        (view, { OIDL }) => view.setUint32(OIDL.offset + 16, 0),
      ),
  ],
  "a name that leads out of the folder": [
    "pack-name",
    (site) =>
      damageChunkFile(
        site.at("multi-pack-index"),
        (view, { PNAM }) => view.setUint32(PNAM.offset, 0x2e2e2f2e),
      ),
  ],
  "precious objects": [
    "precious-objects",
    (site) => site.git(["config", "extensions.preciousObjects", "true"]),
  ],
};

for (const [name, [code, endanger]] of Object.entries(DANGERS)) {
  Deno.test(`expire deletes nothing given ${name}`, async () => {
    using site = coveredSite();
    endanger(site);
    await site.assertRefuses(code, expirePacks);
  });
}

Deno.test("expire checks the delta bases of a surviving copy", async () => {
  using site = new Site();
  const text = Buffer.from(site.random.bytes(2000)).toString("hex");
  const [short, long] = [text, `${text} and more`].map((content) =>
    site.idsOf(site.addBlobs([content]))[0]
  );
  const cover = site.addPack([short, long], ["--no-reuse-object"]);
  touch(site.sibling(site.packs().find((pack) => `${site.idsOf(pack)}` === long), ".keep"));
  await site.call(writeMultiPackIndex);
  flipBit(
    site.sibling(cover, ".pack"),
    site.entriesOf(cover).find(({ id }) => id === long).offset + 100,
  );
  await site.assertRefuses("pack-entry", expirePacks);
});

Deno.test("expire finds damage at either end of an entry of any length", async () => {
  using site = new Site();
  const sizes = [1, 100, 3000, 33_000, 70_000, 131_060, 300_000, 20];
  const blobs = sizes.map((size) => site.random.bytes(size));
  site.addBlobs(blobs);
  site.addBlobs(["more"]);
  const cover = site.addPack(site.objects());
  await site.call(writeMultiPackIndex);
  const path = site.sibling(cover, ".pack");
  const starts = site.entriesOf(cover).map(({ offset }) => offset);
  const ends = [...starts.filter((offset) => offset > 12), Deno.statSync(path).size - 20];
  for (const offset of [...starts, ...ends.map((end) => end - 1)]) {
    flipBit(path, offset);
    await site.assertRefuses("pack-entry", expirePacks);
    flipBit(path, offset);
  }
  assert.equal((await site.call(expirePacks)).packs.length, 2);
});

Deno.test("expire follows deltas to later entries, and refuses a cycle", async () => {
  for (const code of ["pack-entry", "delta-depth"]) {
    using site = new Site();
    const [id] = site.idsOf(site.addBlobs(["a"]));
    const delta = { type: "refDelta", data: deltaBytes(1, 1, [1, 97]) };
    const base = code === "delta-depth" ? { ...delta, base: 0 } : { type: "blob", data: "b" };
    const stem = writePack(site.path, [{ ...delta, id, base: 1 }, {
      ...base,
      id: "ab".repeat(20),
    }]);
    await site.call(writeMultiPackIndex);
    if (code === "pack-entry") flipBit(`${stem}.pack`, -21);
    await site.assertRefuses(code, expirePacks);
  }
});

Deno.test("expire keeps the last pack, even if it is empty", async () => {
  using site = new Site();
  site.addPack([]);
  await site.call(writeMultiPackIndex);
  await site.assertRefuses("no-packs", expirePacks);
});

Deno.test("expire keeps a partial clone's promisor pack until a promisor pack has its objects", async () => {
  using site = coveredSite();
  site.git(["config", "remote.origin.promisor", "true"]);
  touch(site.sibling(site.made[0], ".promisor"));
  assert.deepEqual((await site.call(expirePacks)).packs, site.made.slice(1).sort());
  assert.match(site.warnings[0], /promisor/);
  touch(site.sibling(site.cover, ".promisor"));
  assert.deepEqual((await site.call(expirePacks)).packs, [site.made[0]]);
});

Deno.test("expire trusts neither a temporary pack nor a link to the pack that would go", async () => {
  for (
    const [preferredPack, copy] of [[".tmp-1-pack.idx", Deno.copyFileSync], [
      "link.idx",
      Deno.symlinkSync,
    ]]
  ) {
    using site = new Site();
    const pack = site.addCommits(3);
    for (const ending of [".idx", ".pack"]) {
      copy(site.sibling(pack, ending), site.sibling(preferredPack, ending));
    }
    await site.call(writeMultiPackIndex, { preferredPack });
    assert.deepEqual((await site.call(expirePacks)).packs, []);
    assert.match(site.warnings[0], /^Keeping/);
  }
});

Deno.test("an unused pack whose index is gone stays, and does not hold up the others", async () => {
  using site = new Site();
  const [blind, unused] = [site.addCommits(3), site.addCommits(3)];
  site.addPack(site.objects());
  site.git(["multi-pack-index", "write"]);
  Deno.removeSync(site.at(blind));
  assert.deepEqual((await site.call(expirePacks)).packs, [unused]);
  assert.ok(Deno.statSync(site.sibling(blind, ".pack")).isFile);
  assert.match(site.warnings[0], /^Keeping .*index-pack/);
});
