import assert from "node:assert/strict";
import { BitmapFile } from "../../lib/bitmap/file.ts";
import { verifyMultiPackIndex } from "../../lib/midx/mod.ts";
import { Site } from "../midx/support.ts";
import { reseal } from "../support/damage.ts";
import { overwrite } from "../support/scratch.ts";

/** The last byte of the first literal word of a set that starts with one: its bits 0 to 7. */
const FIRST_BITS = 8 + 8 + 7;

Deno.test("verify finds each kind of damage in a bitmap of Git's", async (test) => {
  using site = new Site();
  site.addCommits(12);
  site.git(["-c", "pack.writeBitmapLookupTable=true", "multi-pack-index", "write", "--bitmap"]);
  const path = site.at(site.names(/bitmap$/)[0]), sound = Deno.readFileSync(path);
  const file = new BitmapFile(path, sound, "sha1"), last = file.scanEntries().at(-1).offset;
  const { lookupTable } = file.sections(site.objects().length),
    [commits, trees, blobs] = file.typeOffsets;
  async function codesAfter(change, { deep = false, sealed = true } = {}) {
    const bytes = sound.slice();
    change(bytes);
    overwrite(path, sealed ? reseal(bytes) : bytes);
    const findings = await site.call(verifyMultiPackIndex, { deep });
    assert.ok(findings.every(({ file, offset }) => file === path && offset >= 0));
    return [...new Set(findings.map(({ code }) => code))];
  }

  assert.deepEqual(await codesAfter(() => {}, { deep: true }), []);
  assert.deepEqual(await codesAfter((bytes) => bytes[bytes.length - 22] ^= 1, { sealed: false }), [
    "checksum",
  ]);
  const damages = [
    ["signature", (bytes) => bytes[0] = 0],
    ["header-field", (bytes) => bytes[7] &= ~1],
    ["bitmap-owner", (bytes) => bytes[12] ^= 1],
    ["bitmap-size", (bytes) => bytes[8] = 0x7f],
    ["bitmap-size", (bytes) => bytes[7] &= ~4],
    ["bitmap-ewah", (bytes) => bytes[commits + 4] = 0x7f],
    ["bitmap-type", (bytes) => bytes[trees + FIRST_BITS] ^= 1],
    ["bitmap-entry", (bytes) => bytes[last + 4] = 200],
    ["bitmap-entry", (bytes) => bytes[last] = 1],
    ["bitmap-lookup", (bytes) => bytes[lookupTable + 11] ^= 1],
  ];
  for (const [code, change] of damages) {
    await test.step(code, async () => assert.equal((await codesAfter(change))[0], code));
  }

  // The pack starts with a blob or a tree, so these leave the structure sound.
  const subtle = [
    ["bitmap-reach", (bytes) => bytes[last + 6 + FIRST_BITS] ^= 1],
    ["bitmap-type", (bytes) => [trees, blobs].forEach((at) => bytes[at + FIRST_BITS] ^= 1)],
  ];
  for (const [code, change] of subtle) {
    await test.step(`${code}, with deep alone`, async () => {
      assert.deepEqual([await codesAfter(change), await codesAfter(change, { deep: true })], [[], [
        code,
      ]]);
    });
  }
});
