import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { repair } from "../../lib/doctor/mod.ts";
import { verifyMultiPackIndex, writeMultiPackIndex } from "../../lib/midx/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { chunksOf, damageChunkFile, flipBit, reseal } from "../support/damage.ts";
import { gitAtLeast, tryGit } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { overlappingSite, Site } from "./support.ts";

function add(view, at, amount) {
  view.setUint32(at, view.getUint32(at) + amount);
  return at;
}

function swap(view, a, b, length) {
  const bytes = new Uint8Array(view.buffer);
  const first = bytes.slice(a, a + length);
  bytes.copyWithin(a, b, b + length).set(first, b);
  return b;
}

function rename(view, at, name) {
  new Uint8Array(view.buffer).set(new TextEncoder().encode(name), at);
  return at;
}

/** Each gives the offset at which the finding is expected. */
const DAMAGES = [
  ["object-offset", "OOFF", (view, { OOFF }) => add(view, OOFF.offset + 28, 1)],
  ["pack-number", "OOFF", (view, { OOFF }) => add(view, OOFF.offset + 8, 9)],
  ["object-pack", "OOFF", (view, { OIDL, OOFF }) => add(view, OIDL.offset + 16, 1) && OOFF.offset],
  ["id-order", "OIDL", (view, { OIDL }) => swap(view, OIDL.offset, OIDL.offset + 20, 20)],
  ["fanout-order", "OIDF", (view, { OIDF }) => add(view, OIDF.offset + 40, 9999) + 4],
  ["pack-name", "PNAM", (view, { PNAM }) => rename(view, PNAM.offset, "../..")],
  ["pack-name-order", "PNAM", (view, { PNAM }) => swap(view, PNAM.offset, PNAM.offset + 50, 50)],
  ["reverse-index", "RIDX", (view, { RIDX }) => swap(view, RIDX.offset + 12, RIDX.offset + 8, 4)],
  ["reverse-index", "RIDX", (view, { RIDX }) => add(view, RIDX.offset + 4, 2 ** 20)],
  ["pack-bits", "BTMP", (view, { BTMP }) => add(view, BTMP.offset + 12, 1)],
];

Deno.test("verify names the file, chunk and byte of each kind of damage", async (test) => {
  using site = overlappingSite();
  await site.call(writeMultiPackIndex, { bitmap: true });
  assert.deepEqual(await site.call(verifyMultiPackIndex, { deep: true }), []);
  const file = site.at("multi-pack-index");
  const sound = Deno.readFileSync(file);
  for (const [code, chunk, change] of DAMAGES) {
    await test.step(code, async () => {
      overwrite(file, sound);
      const offset = damageChunkFile(file, change);
      const findings = await site.call(verifyMultiPackIndex);
      const { message: _, ...found } = findings.findLast((it) =>
        it.code === code && it.offset === offset
      ) ?? findings[0];
      assert.deepEqual(found, { severity: "error", code, file, chunk, offset });
    });
  }
});

Deno.test("verify reports all findings in one run", () => {
  using site = overlappingSite();
  site.git(["multi-pack-index", "write"]);
  const gone = site.addBlobs(["gone"]);
  const cut = site.addBlobs(["cut"]);
  site.git(["multi-pack-index", "write"]);
  damageChunkFile(site.at("multi-pack-index"), (view, { OOFF }) => {
    for (const position of [3, 30, 60]) add(view, OOFF.offset + 8 * position + 4, 1);
  }, { sealed: false });
  Deno.removeSync(site.at(gone));
  flipBit(site.sibling(cut, ".pack"), -1);
  const { code, stdout } = gitchunk(site.path, ["multi-pack-index", "verify", "--json"], {
    permissions: ["--allow-read"],
  });
  assert.equal(code, 1);
  assert.deepEqual(
    JSON.parse(stdout).findings.map(({ code }) => code).sort(),
    [
      "checksum",
      "missing-pack",
      "object-offset",
      "object-offset",
      "object-offset",
      "pack-truncated",
    ],
  );
});

Deno.test("verify checks every layer of a chain, even above a missing one", async () => {
  using site = new Site();
  for (let layer = 0; layer < 3; layer++) {
    site.addCommits(3);
    await site.call(writeMultiPackIndex, { incremental: true });
  }
  const files = site.chain().map((sum) =>
    site.at(`multi-pack-index.d/multi-pack-index-${sum}.midx`)
  );
  for (const file of [files[0], files[2]]) {
    damageChunkFile(file, (view) => view.setUint8(7, 1), { sealed: false });
  }
  Deno.removeSync(files[1]);
  assert.deepEqual((await site.call(verifyMultiPackIndex)).map(({ code, file }) => [code, file]), [
    ["missing-layer", site.at("multi-pack-index.d/multi-pack-index-chain")],
    ["checksum", files[0]],
    ["checksum", files[2]],
  ]);
});

Deno.test("an index or bitmap that cannot be read is a finding, and stops no query", async () => {
  for (const pattern of [/^multi-pack-index$/, /\.bitmap$/]) {
    using site = overlappingSite();
    const count = site.lines(["rev-list", "--objects", "main"]).length;
    await site.call(writeMultiPackIndex, { bitmap: true });
    const file = site.at(site.names(pattern)[0]);
    Deno.removeSync(file);
    Deno.mkdirSync(file);
    const findings = await site.call(verifyMultiPackIndex);
    assert.deepEqual(findings.map((it) => [it.code, it.file]), [["unreadable", file]]);
    const args = ["rev-list", "--objects", "--use-bitmap-index", "--count", "main"];
    const { stdout, stderr } = gitchunk(site.path, args);
    assert.equal(stdout, `${count}\n`);
    assert.ok(stderr.includes(file));
  }
});

Deno.test("an index with unaligned chunks is reported, and replaced by write and by repair", async (test) => {
  using site = overlappingSite();
  site.git(["multi-pack-index", "write"]);
  const file = site.at("multi-pack-index");
  const sound = Deno.readFileSync(file);
  const { PNAM, ...later } = chunksOf(sound);
  const end = PNAM.offset + PNAM.size;
  const bytes = Buffer.concat([sound.subarray(0, end), Buffer.of(0), sound.subarray(end)]);
  for (const row of [...Object.values(later).map(({ row }) => row), PNAM.offset - 12]) {
    bytes.writeUint32BE(bytes.readUint32BE(row + 8) + 1, row + 8);
  }
  for (const mend of [writeMultiPackIndex, repair]) {
    overwrite(file, reseal(bytes));
    await test.step({
      name: `Git refuses it before ${mend.name}`,
      ignore: !gitAtLeast(44),
      fn: () => assert.equal(tryGit(site.path, ["multi-pack-index", "verify"]).code, 1),
    });
    const [{ code, chunk, offset }] = await site.call(verifyMultiPackIndex);
    assert.deepEqual([code, chunk, offset], ["chunk-alignment", "OIDF", end + 1]);
    await site.call(mend);
    assert.deepEqual(Deno.readFileSync(file), sound);
  }
});
