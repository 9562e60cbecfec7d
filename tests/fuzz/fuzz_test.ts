import assert from "node:assert/strict";
import { scratchDir } from "../support/scratch.ts";
import { buildCorpus } from "./corpus.ts";
import { ALLOCATION_LIMIT, fuzz } from "./harness.ts";
import { shareOf, TARGETS } from "./targets.ts";

const INPUTS = 600;

Deno.test("every mutated input gives a result or a typed error", async (test) => {
  using scratch = scratchDir();
  const corpus = await buildCorpus(scratch);
  for (const [name, target] of Object.entries(TARGETS)) {
    await test.step(name, async () => {
      const { accepted, refused, finds } = await fuzz(target(corpus), {
        count: INPUTS * shareOf(name),
      });
      assert.deepEqual(finds.map(({ number, error }) => `input ${number}: ${error.stack}`), []);
      assert.ok(accepted > 0 && refused > 0, "The inputs do not reach both sides of the checks");
    });
  }
});

Deno.test("the fuzzer notices an untyped error and a large allocation", async () => {
  for (const target of [() => null.field, () => new Uint32Array(ALLOCATION_LIMIT / 2)]) {
    assert.equal((await fuzz(target, { count: 2 })).finds.length, 2);
  }
});
