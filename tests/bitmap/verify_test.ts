import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { BitmapLayer } from "../../lib/bitmap/layer.ts";
import { verifyMultiPackIndex } from "../../lib/midx/mod.ts";
import { Site } from "../midx/support.ts";
import { reseal } from "../support/damage.ts";
import { gitAtLeast } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";

/** The last byte of the first literal word of a set that starts with one: its bits 0 to 7. */
const FIRST_BITS = 8 + 8 + 7;

Deno.test("verify finds each kind of damage in a bitmap of Git's", async (test) => {
  using site = new Site();
  site.addCommits(12);
  site.git(["-c", "pack.writeBitmapLookupTable=true", "multi-pack-index", "write", "--bitmap"]);
  const path = site.at(site.names(/bitmap$/)[0]);
  const sound = Deno.readFileSync(path);
  const file = new BitmapLayer(path, sound, "sha1");
  const last = file.scanEntries().at(-1).offset;
  const { lookupTable } = file.sections(site.objects().length);
  const [commits, trees, blobs] = file.typeOffsets;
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

Deno.test({
  name: "verify checks the counts and offsets of Git's pseudo-merges",
  ignore: !gitAtLeast(55),
  async fn() {
    using site = new Site();
    site.addCommits(300);
    const stdin = site.lines(["rev-list", "main"])
      .map((id, i) => `create refs/tags/${i % 2 ? "odd" : "even"}${i} ${id}\n`).join("");
    site.git(["update-ref", "--stdin"], { stdin });
    // The groups overlap, so that some commits are in one merge and some in two.
    for (const [group, pattern] of [["all", "refs/tags/"], ["odd", "refs/tags/odd"]]) {
      for (
        const [key, value] of Object.entries({
          pattern,
          stableThreshold: "now",
          stableSize: 40,
          threshold: "now",
        })
      ) {
        site.git(["config", `bitmapPseudoMerge.${group}.${key}`, `${value}`]);
      }
    }
    site.git(["-c", "pack.writeBitmapLookupTable=true", "multi-pack-index", "write", "--bitmap"]);
    assert.deepEqual(await site.call(verifyMultiPackIndex, { deep: true }), []);

    const path = site.at(site.names(/bitmap$/)[0]);
    const sound = Buffer.from(Deno.readFileSync(path));
    const sections = new BitmapLayer(path, sound, "sha1").sections(site.objects().length);
    const start = sections.pseudoMerges;
    const tail = sections.lookupTable - 24;
    const rows = Array.from(
      { length: sound.readUint32BE(tail + 4) },
      (_, row) => start + sound.readUint32BE(tail + 12) + 12 * row,
    );
    const [single, shared] = [0, 0x80].map((flag) => rows.find((row) => sound[row + 4] === flag));
    const list = sound.readUint32BE(shared + 8);
    // Each is the start of a 32-bit number, of which the highest and the lowest byte are changed.
    const numbers = [tail, tail + 4, tail + 12, tail - 4, single + 8, shared + 8, list, list + 8];
    for (const at of [...numbers, ...numbers.map((at) => at + 3), single, start + 8]) {
      const bytes = Uint8Array.from(sound);
      bytes[at] ^= 0x11;
      overwrite(path, reseal(bytes));
      const codes = (await site.call(verifyMultiPackIndex)).map(({ code }) => code);
      assert.deepEqual(codes, [at === start + 8 ? "bitmap-ewah" : "bitmap-pseudo-merge"], `${at}`);
    }
  },
});
