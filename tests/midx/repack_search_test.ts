// The search for deltas on packs that are large enough to be cut into several segments.
import assert from "node:assert/strict";
import { Task } from "../../lib/core/task.ts";
import { FilePool } from "../../lib/io/file_source.ts";
import { repackPacks, writeMultiPackIndex } from "../../lib/midx/mod.ts";
import { PackEntries } from "../../lib/objects/pack/entries.ts";
import { Pack, statPack } from "../../lib/objects/pack/pack.ts";
import { collectMembers } from "../../lib/objects/pack/write/members.ts";
import { writeMembers } from "../../lib/objects/pack/write/writer.ts";
import { flipBit } from "../support/damage.ts";
import { writePack } from "../support/raw_objects.ts";
import { Site } from "./support.ts";

/** Three packs that take turns to hold the versions of a growing text, which has about 40 kB. */
function siteOfVersions(count = 240, { strangers = 0 } = {}) {
  const site = new Site();
  const line = () => Buffer.from(site.random.bytes(20)).toString("hex");
  const lines = Array.from({ length: 800 }, line);
  const texts = Array.from({ length: count }, () => {
    lines.splice(site.random.below(lines.length), 0, line());
    return lines.join("\n");
  });
  // Unrelated texts of the same sizes make seams among the versions.
  for (let i = 0; i < strangers; i++) {
    texts.push(site.random.bytes(texts[site.random.below(count)].length));
  }
  site.made = [0, 1, 2].map((pack) => site.addBlobs(texts.filter((_, i) => i % 3 === pack)));
  site.git(["multi-pack-index", "write"]);
  return site;
}

/** Has Git check a pack, and gives its size and its longest chain of deltas. */
function measure(site, pack) {
  const chains = site.lines(["verify-pack", "-v", site.at(pack)])
    .map((line) => Number(/^chain length = (\d+)/.exec(line)?.[1] ?? 0));
  return {
    pack,
    size: Deno.statSync(site.sibling(pack, ".pack")).size,
    depth: Math.max(...chains),
  };
}

/** Repacks, measures the new pack, and puts the old ones back. */
async function tryRepack(site, threads, config) {
  const { result } = await site.trial(async () =>
    measure(site, (await site.call(repackPacks, { threads }, config)).created)
  );
  return result;
}

Deno.test("repack keeps the versions of a file together, and so packs them as small as Git", async () => {
  using site = siteOfVersions();
  const { result: theirs } = await site.trial(() => {
    site.git(["-c", "pack.threads=1", "multi-pack-index", "repack"]);
    return measure(site, site.packs().find((pack) => !site.made.includes(pack)));
  });
  const ours = await tryRepack(site, 2);
  // One more whole copy would add half.
  assert.ok(ours.size < 1.2 * theirs.size, `${ours.size} against ${theirs.size}`);
});

Deno.test("repack writes the same pack on any number of threads, within pack.depth", async () => {
  using site = siteOfVersions(180, { strangers: 40 });
  for (const depth of [3, 50]) {
    const alone = await tryRepack(site, 1, [`pack.depth=${depth}`]);
    assert.ok(alone.depth > 1 && alone.depth <= depth, `${alone.depth}`);
    assert.deepEqual(await tryRepack(site, 3, [`pack.depth=${depth}`]), alone);
  }
});

Deno.test("repack finds damage in any segment, on any thread", async () => {
  using site = siteOfVersions(120, { strangers: 40 });
  const path = site.sibling(site.made[1], ".pack");
  for (const share of [0.1, 0.9]) {
    const offset = Math.floor(share * Deno.statSync(path).size);
    flipBit(path, offset);
    await site.assertRefuses("pack-entry", repackPacks, { threads: 2 });
    flipBit(path, offset);
  }
});

Deno.test("repack makes no delta from or on content that has another ID", async () => {
  for (const ending of ["", " and more than the other"]) {
    using site = new Site();
    const text = Buffer.from(site.random.bytes(2000)).toString("hex");
    site.addBlobs([`${text} and more`]);
    writePack(site.path, [{ id: "ab".repeat(20), type: "blob", data: Buffer.from(text + ending) }]);
    await site.call(writeMultiPackIndex);
    await site.assertRefuses("object-hash", repackPacks);
  }
});

Deno.test("a delta that there was no room to keep is made again with the same bytes", async () => {
  using site = siteOfVersions(30);
  using packs = new DisposableStack();
  const task = new Task();
  const sources = [];
  for (const name of site.made) {
    const pack = packs.use(new Pack(statPack(site.at(), name), "sha1", new FilePool()));
    sources.push(await PackEntries.open(pack, task));
  }
  const members = await collectMembers(
    sources,
    sources.map(() => new Uint8Array(10).fill(1)),
    30,
    task,
  );

  async function write(keptBytes) {
    const format = { compression: -1, offsetDeltas: true, sizeLimit: Infinity };
    const target = { packDir: site.at(), hash: "sha1", format, task };
    const limits = { window: 10, windowMemory: 2 ** 30, depth: 50, maxSize: 2 ** 30 };
    const [name] = await writeMembers(members, target, { ...limits, ...format, keptBytes });
    return measure(site, name);
  }
  const remade = await write(0);
  assert.ok(remade.depth > 1);
  assert.deepEqual(remade, await write(2 ** 30));
});
