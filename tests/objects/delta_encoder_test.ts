import assert from "node:assert/strict";
import fc from "npm:fast-check@4";
import { concatBytes } from "../../lib/core/bytes.ts";
import { applyDelta, deltaResultSize } from "../../lib/objects/pack/delta.ts";
import { DeltaBase } from "../../lib/objects/pack/write/delta_encoder.ts";
import { seededRandom } from "../support/random.ts";

function roundTrip(base, target) {
  const delta = new DeltaBase(base).deltaTo(target, Infinity);
  const result = new Uint8Array(deltaResultSize(delta, base.length));
  applyDelta(base, delta, result);
  assert.deepEqual(result, target);
  return delta;
}

Deno.test("a delta makes its target, and none is given above the limit", () => {
  const pieces = fc.array(fc.uint8Array({ maxLength: 300, max: 3, size: "max" }), { minLength: 1 });
  const picks = fc.array(fc.nat());
  const property = fc.property(pieces, picks, picks, (pieces, ...picks) => {
    const [base, target] = picks.map((it) => concatBytes(it.map((n) => pieces[n % pieces.length])));
    assert.equal(
      new DeltaBase(base).deltaTo(target, roundTrip(base, target).length - 1),
      undefined,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a small edit of a large or repetitive object gives a small delta", () => {
  for (const base of [seededRandom(1).bytes(300_000), new Uint8Array(300_000)]) {
    const target = concatBytes([
      base.subarray(7, 200_001),
      Uint8Array.of(1, 2, 3),
      base.subarray(200_001),
    ]);
    assert.ok(roundTrip(base, target).length < 60);
  }
});

Deno.test("a base that is indexed anew forgets the one before", () => {
  const random = seededRandom(2);
  const reused = new DeltaBase(random.bytes(50_000));
  for (const size of [3000, 0, 90_000, 17]) {
    const base = random.bytes(size);
    const target = concatBytes([base.subarray(5), random.bytes(40), base]);
    reused.index(base);
    assert.deepEqual(reused.deltaTo(target, Infinity), roundTrip(base, target));
  }
});

Deno.test("a target resembles a base that has half of it, and not an unrelated one", () => {
  const random = seededRandom(3);
  for (const size of [2048, 5000, 200_000]) {
    const bytes = random.bytes(size);
    const base = new DeltaBase(bytes);
    assert.ok(!base.resembles(random.bytes(size)));
    assert.ok(base.resembles(concatBytes([random.bytes(size / 2), bytes.subarray(3, size / 2)])));
    assert.ok(base.resembles(bytes.map((byte, i) => i % 150 < 75 ? byte : random.below(256))));
  }
});
