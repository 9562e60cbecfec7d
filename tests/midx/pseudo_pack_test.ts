// The tests of bitmaps compare the pseudo-pack order with Git's, but cannot have packs past 4 GiB.
import assert from "node:assert/strict";
import { runAtOnce } from "../../lib/core/steps.ts";
import { pseudoPackOf } from "../../lib/midx/pseudo_pack.ts";
import { seededRandom, seeds } from "../support/random.ts";

Deno.test("the pseudo-pack order is by pack, the preferred one first, and then by offset", () => {
  for (const seed of seeds(5)) {
    const random = seededRandom(seed);
    // Pack 1 is empty, and packs 2 and 4 are past 4 GiB.
    const packs = Uint32Array.from(
      { length: 2000 },
      () => random.pick([0, 0, 0, 2, 2, 2, 2, 3, 4]),
    );
    const highHalf = (pack) => pack === 2 || pack === 4 ? random.below(300) : 0;
    const offsets = Float64Array.from(
      packs,
      (it) => highHalf(it) * 2 ** 32 + random.below(2 ** 32),
    );
    const preferred = random.pick([-1, 0, 3, 4]);
    const rank = (position) => packs[position] === preferred ? -1 : packs[position];
    const expected = [...packs.keys()].sort((a, b) => rank(a) - rank(b) || offsets[a] - offsets[b]);
    const { positions } = runAtOnce(pseudoPackOf({ packs, offsets }, 5, preferred));
    assert.deepEqual([...positions], expected);
  }
});
