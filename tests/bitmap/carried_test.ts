// A write that builds on an old bitmap must give the sets that a write from nothing gives.
import assert from "node:assert/strict";
import { applyEwah, encodeEwah } from "../../lib/bitmap/ewah.ts";
import { BitmapLayer } from "../../lib/bitmap/layer.ts";
import {
  openMultiPackIndex,
  repair,
  runMaintenance,
  verifyMultiPackIndex,
  writeMultiPackIndex,
} from "../../mod.ts";
import { Site } from "../midx/support.ts";
import { flipBit, reseal } from "../support/damage.ts";
import { gitAtLeast } from "../support/git.ts";
import { seeds } from "../support/random.ts";
import { overwrite } from "../support/scratch.ts";

function bitmapOf(site) {
  const path = site.at(site.names(/^multi.*bitmap$/)[0]);
  return new BitmapLayer(path, Deno.readFileSync(path), site.hash);
}

/** Writes a bitmap, and gives it with the number of commits whose trees were compared. */
async function write(site, options = {}, config = []) {
  let compared;
  function onProgress({ phase, total }) {
    if (phase === "Comparing trees") compared = total;
  }
  const { objects } = await site.call(
    writeMultiPackIndex,
    { bitmap: true, onProgress, ...options },
    config,
  );
  return { file: bitmapOf(site), objects, compared };
}

/** Has Git check the oldest entries against the objects. The newest ones are built on those. */
async function assertOldestEntries(site, file) {
  using index = await openMultiPackIndex(site.at("multi-pack-index"));
  for (const { position } of file.scanEntries().slice(0, 20)) {
    site.git(["rev-list", "--test-bitmap", index.at(position).id]);
  }
}

/**
 * Writes over the old index and then from nothing, and tells whether the first compared fewer trees.
 * The files must be the same, unless `differs` allows for other name hashes or other commits.
 */
async function buildsOnOld(site, { differs, config, ...options } = {}) {
  const first = await write(site, options, config);
  site.git(["rev-list", "--test-bitmap", site.git(["rev-list", "--all", "-1"])]);
  assert.deepEqual(await site.call(verifyMultiPackIndex, { deep: true }), []);
  if (differs === "commits") await assertOldestEntries(site, first.file);
  Deno.removeSync(first.file.name);
  const fresh = await write(site, options, config);
  assert.equal(first.file.scanEntries().length, fresh.file.scanEntries().length);
  if (differs !== "commits") {
    const end = differs === "hashes" ? first.file.sections(first.objects).hashCache : undefined;
    assert.deepEqual(first.file.bytes.subarray(0, end), fresh.file.bytes.subarray(0, end));
  }
  assert.deepEqual(site.warnings, []);
  return first.compared < fresh.compared;
}

let clock = 1_800_000_000;

/** Adds a line of commits in a new pack, each with a file of new content, or else of `content`. */
function push(site, count, { branch = "main", from = `${branch}^0`, content } = {}) {
  const isFirst = site.lines(["for-each-ref"]).length === 0;
  const stdin = Array.from({ length: count }, (_, i) => {
    clock++;
    return `commit refs/heads/${branch}\ncommitter A <a@b> ${clock} +0000\ndata 0\n` +
      `${i === 0 && !isFirst ? `from ${from}\n` : ""}` +
      `M 644 inline dir${clock % 3}/file${clock % 7}\ndata <<E\n${content ?? clock}\nE\n`;
  }).join("");
  site.git(["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], { stdin });
  return site.dateNewPack();
}

async function siteWithBitmap(commits = 20) {
  const site = new Site();
  site.first = push(site, commits);
  await write(site);
  return site;
}

function removePack(site, pack) {
  for (const name of site.names(new RegExp(pack.replace(/idx$/, "")))) {
    Deno.removeSync(site.at(name));
  }
}

for (const seed of seeds(2)) {
  Deno.test(`old entries are carried through pushes and reorderings (seed ${seed})`, async () => {
    using site = new Site({ seed, hash: seed % 2 ? "sha1" : "sha256" });
    const config = [`pack.writeBitmapLookupTable=${seed % 2 === 0}`];
    const how = { differs: "commits", config, threads: 1 + seed % 2 };
    site.addCommits(300);
    await write(site, {}, config);
    site.addCommits(1 + site.random.below(60));
    assert.ok(await buildsOnOld(site, how));
    const preferredPack = site.addPack(site.objects().filter(() => site.random.chance(0.5)));
    assert.ok(await buildsOnOld(site, { ...how, preferredPack }));
    site.git(["update-ref", "refs/heads/main", "main~3"]);
    const packs = [
      site.addPack(site.lines(["rev-list", "--objects", "--no-object-names", "--all"])),
    ];
    assert.ok(await buildsOnOld(site, { ...how, packs }));
  });
}

Deno.test("a push compares only its own trees, and gives the same name hashes", async () => {
  using site = await siteWithBitmap();
  push(site, 3, { content: clock });
  assert.equal((await site.trial(() => write(site))).result.compared, 3);
  assert.ok(await buildsOnOld(site));
  push(site, 1);
  assert.equal((await write(site, { rebuild: true })).compared, 24);
});

Deno.test("old commits keep their entries, so that their trees are not compared again", async () => {
  using site = await siteWithBitmap(1000);
  push(site, 50);
  assert.equal((await site.trial(() => write(site))).result.compared, 50);
  assert.ok(await buildsOnOld(site, { differs: "commits" }));
});

Deno.test("a maintenance run builds on the old bitmap", async () => {
  using site = await siteWithBitmap();
  push(site, 3);
  let compared;
  function onProgress({ phase, total }) {
    if (phase === "Comparing trees") compared = total;
  }
  await site.call(runMaintenance, { onProgress });
  assert.equal(compared, 3);
  site.git(["rev-list", "--test-bitmap", "main"]);
});

Deno.test("objects that were indexed before any ref reached them get name hashes", async () => {
  using site = await siteWithBitmap();
  push(site, 3, { branch: "late", from: "main" });
  const late = site.git(["rev-parse", "late"]);
  site.git(["branch", "-D", "late"]);
  await write(site);
  site.git(["branch", "late", late]);
  push(site, 1, { branch: "late" });
  assert.ok(await buildsOnOld(site));
});

Deno.test("objects may go with their branch, but not while a commit reaches them", async () => {
  using site = await siteWithBitmap();
  const middle = push(site, 3);
  const last = push(site, 3);
  await write(site);
  await site.assertRefuses("bitmap-closure", writeMultiPackIndex, {
    bitmap: true,
    packs: [site.first, last],
  });
  const [blob] = site.git(["rev-parse", `main:dir${clock % 3}/file${clock % 7}`]).split("\n");
  const lacking = site.addPack(site.objects().filter((id) => id !== blob));
  await site.assertRefuses("bitmap-closure", writeMultiPackIndex, {
    bitmap: true,
    packs: [lacking],
  });
  removePack(site, lacking);
  site.git(["update-ref", "refs/heads/main", "main~3"]);
  assert.ok(await buildsOnOld(site, { packs: [site.first, middle] }));
});

Deno.test({
  name: "a single file builds on the bitmaps of the chain that it replaces",
  ignore: !gitAtLeast(50),
  async fn() {
    using site = new Site();
    for (const bitmap of [true, true, false]) {
      push(site, 10);
      await site.call(writeMultiPackIndex, { incremental: true, bitmap });
    }
    assert.equal((await site.trial(() => write(site))).result.compared, 10);
    assert.ok(await buildsOnOld(site));
  },
});

Deno.test("Git's entries are carried, and new objects get their name hashes", async () => {
  using site = new Site();
  push(site, 90);
  site.git(["multi-pack-index", "write", "--bitmap"]);
  const pushed = site.idsOf(push(site, 2));
  const positions = pushed.map((id) => site.objects().indexOf(id));
  const hashesOf = ({ file, objects }) =>
    positions.map((position) => file.nameHashAt(file.sections(objects), position));
  const { result } = await site.trial(() => write(site));
  assert.ok(await buildsOnOld(site, { differs: "hashes" }));
  assert.deepEqual(hashesOf(result), hashesOf(await write(site, { rebuild: true })));
  assert.equal(hashesOf(result).filter((hash) => hash !== 0).length, 4);
});

Deno.test("a bitmap that Git made from an altered history is not built on", async () => {
  const alterations = {
    shallow: (ids) => ids[5],
    "info/grafts": (ids) => `${ids[2]} ${ids[5]}`,
    "info/grafts ": (ids, side) => `${ids[2]} ${ids[3]} ${side}`,
  };
  for (const [name, lineOf] of Object.entries(alterations)) {
    using site = new Site();
    push(site, 10);
    push(site, 2, { branch: "side", from: "main~8" });
    const path = `${site.path}/${name.trim()}`;
    Deno.mkdirSync(`${site.path}/info`, { recursive: true });
    const line = lineOf(site.lines(["rev-list", "main"]), site.git(["rev-parse", "side"]));
    Deno.writeTextFileSync(path, `${line}\n`);
    site.git(["multi-pack-index", "write", "--bitmap"]);
    Deno.removeSync(path);
    push(site, 1);
    assert.equal(await buildsOnOld(site), false, name);
  }
});

Deno.test("no old bitmap is built on while there are replace refs", async () => {
  using site = await siteWithBitmap();
  site.git(["replace", "main~3:dir0", "main~9:dir0"]);
  push(site, 1);
  assert.equal((await write(site)).compared, 21);
});

/** Changes the first entry's set, or a set of types, and makes the checksum right again. */
function forge(site, change, type) {
  const file = bitmapOf(site);
  const start = type ? file.typeOffsets[type - 1] : file.scanEntries()[0].offset + 6;
  const bits = new Int32Array(8);
  applyEwah(file.bytes, start, bits, "or");
  change(bits);
  const rest = file.bytes.subarray(file.endOfSet(start));
  overwrite(
    file.name,
    reseal(Buffer.concat([file.bytes.subarray(0, start), encodeEwah(bits), rest])),
  );
}

Deno.test("a damaged or foreign bitmap is not built on", async () => {
  using other = await siteWithBitmap();
  const damages = {
    "a flipped bit": (site) => flipBit(bitmapOf(site).name, 300),
    "another index's": (site) => overwrite(bitmapOf(site).name, bitmapOf(other).bytes),
    "cut short": (site) =>
      overwrite(bitmapOf(site).name, reseal(bitmapOf(site).bytes.slice(0, 600))),
    "an empty entry": (site) => forge(site, (bits) => bits.fill(0)),
    "an entry with too much": (site) => forge(site, (bits) => bits.fill(-1, 0, 2)),
    "a bit past the end": (site) => forge(site, (bits) => bits[7] = 1),
    "objects without a type": (site) => forge(site, (bits) => bits.fill(0), 2),
  };
  for (const [name, damage] of Object.entries(damages)) {
    using site = await siteWithBitmap();
    damage(site);
    push(site, 1);
    assert.equal(await buildsOnOld(site), false, name);
  }
});

Deno.test("a deep repair starts from the objects, whatever the old bitmap says", async () => {
  using site = await siteWithBitmap();
  const { bytes } = bitmapOf(site);
  forge(site, (bits) => bits[0] ^= 2);
  assert.ok((await site.call(verifyMultiPackIndex, { deep: true })).length > 0);
  await site.call(repair, { deep: true });
  assert.deepEqual(bitmapOf(site).bytes, bytes);
});
