import assert from "node:assert/strict";
import fc from "npm:fast-check@4";
import { countBits, newBits, nextBit } from "../../lib/bitmap/bits.ts";
import { applyEwah, encodeEwah, ewahSize } from "../../lib/bitmap/ewah.ts";
import { fromHex } from "../../lib/core/bytes.ts";
import { MalformedError } from "../../lib/core/errors.ts";

const ewah = (...fields) => fromHex(fields.join("").replaceAll(" ", ""));

Deno.test("EWAH sets survive a round trip, and merge by OR and by XOR", () => {
  const run = fc.tuple(fc.oneof(fc.constantFrom(0, -1), fc.integer()), fc.nat(9));
  const set = fc.array(run, { maxLength: 8 }).map((runs) => {
    const bits = newBits(80 * 32);
    bits.set(runs.flatMap(([word, count]) => Array(count).fill(word)));
    return bits;
  });
  const property = fc.property(set, set, (a, b) => {
    const bytes = encodeEwah(a);
    const [or, xor] = [b.slice(), b.slice()];
    assert.equal(ewahSize(bytes, 0, bytes.length), bytes.length);
    applyEwah(bytes, 0, or, "or");
    applyEwah(bytes, 0, xor, "xor");
    assert.deepEqual([or, xor], [a.map((word, i) => word | b[i]), a.map((word, i) => word ^ b[i])]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("EWAH has the documented layout", () => {
  const bytes = ewah("000000c0 00000002", "00000002 00000005", "80000000 00000002", "00000000");
  const bits = newBits(192);
  applyEwah(bytes, 0, bits, "or");
  assert.deepEqual([countBits(bits), nextBit(bits, 128), nextBit(bits, 130)], [130, 129, 191]);
  assert.deepEqual(encodeEwah(bits), bytes);
  assert.deepEqual(encodeEwah(newBits(640)), ewah("00000000 00000001", "0".repeat(24)));
});

Deno.test("EWAH refuses runs and literals that leave the set or the data", () => {
  for (
    const words of [
      "00000001 00000001 00000000 00000000", // A run whose length is in the 33rd bit alone.
      "00000004 00000000 00000000 00000000",
      "00000002 00000004 00000000 00000001",
    ]
  ) {
    const bytes = ewah("ffffffff 00000002", words, "00000000");
    assert.throws(() => applyEwah(bytes, 0, newBits(128), "or"), MalformedError);
  }
  assert.throws(() => ewahSize(ewah("00000000 ffffffff 00000000"), 0, 12), MalformedError);
});

Deno.test("EWAH refuses zeros past the stated number of bits, but not past the last object", () => {
  for (
    const words of ["00000001 00000000 00000006", `00000002 00000002 00000004 ${"0".repeat(16)}`]
  ) {
    const apply = (bitCount) => applyEwah(ewah(bitCount, words, "00000000"), 0, newBits(64), "or");
    apply("00000081");
    assert.throws(() => apply("00000080"), /past its stated 128 bits/);
  }
});
