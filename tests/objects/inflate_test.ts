import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import fc from "npm:fast-check@4";
import { crc32 } from "../../lib/core/crc32.ts";
import { MalformedError } from "../../lib/core/errors.ts";
import { Inflater } from "../../lib/objects/wasm/inflater.ts";
import { Inflation } from "../../lib/objects/wasm/status.ts";
import { inflateStart, inflateWhole } from "../../lib/objects/zlib/inflate.ts";
import { seededRandom } from "../support/random.ts";

/** Bytes with repeats and uneven frequencies, so that all kinds of block and code turn up. */
function sampleData(seed, length) {
  const random = seededRandom(seed);
  const data = new Uint8Array(length);
  const spread = 1 + random.below(12);
  for (let at = 0; at < length;) {
    if (at > 0 && random.chance(0.05)) {
      const distance = 1 + random.below(at);
      const end = Math.min(length, at + 3 + random.below(300));
      for (; at < end; at++) data[at] = data[at - distance];
    } else {
      data[at++] = random.below(2 ** random.below(spread));
    }
  }
  return data;
}

const streams = fc.record({
  seed: fc.nat(),
  length: fc.oneof(fc.nat(600), fc.nat(80_000)),
  level: fc.nat(9),
  strategy: fc.nat(4),
  memLevel: fc.integer({ min: 1, max: 9 }),
}).map(({ seed, length, ...options }) => {
  const data = sampleData(seed, length);
  return { seed, data, packed: new Uint8Array(zlib.deflateSync(data, options)) };
});

Deno.test("Inflater undoes zlib at every level and strategy, whole or in part", () => {
  fc.assert(
    fc.property(streams, ({ seed, data, packed }) => {
      const inflater = new Inflater();
      const output = new Uint8Array(data.length);
      assert.equal(inflater.inflate(packed, 0, packed.length, output), Inflation.Ended);
      assert.deepEqual(output, data);
      assert.equal(inflater.inputEnd, packed.length);

      const limit = seed % (data.length + 1);
      const start = new Uint8Array(limit);
      assert.equal(inflateStart(packed, start), limit);
      assert.deepEqual(start, data.subarray(0, limit));

      const cut = seed % packed.length;
      assert.equal(inflater.inflate(packed, 0, cut, output), Inflation.InputExhausted);
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("Inflater accepts a changed stream just when zlib does", () => {
  fc.assert(
    fc.property(streams, fc.nat(), ({ data, packed }, choice) => {
      const bit = 16 + choice % Math.min(8 * packed.length - 16, choice % 2 ? 600 : Infinity);
      packed[bit >> 3] ^= 1 << (bit & 7);
      const succeeds = (inflate) => {
        try {
          return inflate();
        } catch (error) {
          if (error instanceof MalformedError || /^Z_/.test(error.code)) return false;
          throw error;
        }
      };
      const output = new Uint8Array(data.length);
      const inflater = new Inflater();
      assert.equal(
        succeeds(() => inflater.inflate(packed, 0, packed.length, output) === Inflation.Ended),
        succeeds(() => zlib.inflateSync(packed).length <= data.length),
      );
    }),
    { seed: 2, numRuns: 400 },
  );
});

for (const size of [100, 5 * 2 ** 20]) {
  Deno.test(`inflateWhole() finds the end of ${size} bytes, and refuses another size`, () => {
    const data = sampleData(3, size);
    const packed = zlib.deflateSync(data);
    const input = new Uint8Array(packed.length + 1);
    input.set(packed);
    const output = new Uint8Array(size);
    assert.equal(inflateWhole(input, 0, packed.length + 1, output), packed.length);
    assert.deepEqual(output, data);
    assert.equal(inflateWhole(input, 0, packed.length - 1, output), -1);
    for (const wrong of [size - 90, size - 1, size + 1]) {
      assert.throws(
        () => inflateWhole(input, 0, packed.length, new Uint8Array(wrong)),
        MalformedError,
      );
    }
  });
}

Deno.test("inflateWhole() reads a small object behind any number of empty blocks", () => {
  const data = sampleData(4, 200);
  const packed = zlib.deflateSync(data);
  for (const blocks of [100, 300_000]) {
    const empty = Buffer.alloc(5 * blocks, Uint8Array.of(0, 0, 0, 0xff, 0xff));
    const input = Buffer.concat([packed.subarray(0, 2), empty, packed.subarray(2)]);
    const output = new Uint8Array(data.length);
    assert.equal(inflateWhole(input, 0, input.length, output), input.length);
    assert.deepEqual(output, data);
  }
});

Deno.test("crc32() agrees with zlib, in one piece or two", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 100, size: "max" }), fc.nat(), (bytes, choice) => {
      const view = new DataView(bytes.buffer);
      const split = choice % (bytes.length + 1);
      assert.equal(crc32(view, split, bytes.length, crc32(view, 0, split)), zlib.crc32(bytes));
    }),
    { seed: 3 },
  );
});

Deno.test("crc32() still agrees once it has seen enough to load zlib, also in shared memory", () => {
  const bytes = new Uint8Array(new SharedArrayBuffer(2 ** 24), 5);
  for (let i = 0; i < bytes.length; i += 7) bytes[i] = i >> 3;
  const view = new DataView(bytes.buffer, 5);
  assert.equal(crc32(view, 0, bytes.length), zlib.crc32(bytes.slice()));
  for (let split = 3; split < 600; split++) {
    const crc = crc32(view, split, 600, crc32(view, 3, split));
    assert.equal(crc, zlib.crc32(bytes.slice(3, 600)));
  }
});
