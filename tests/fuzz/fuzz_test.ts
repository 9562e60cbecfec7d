import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { withRoom } from "../../lib/core/columns.ts";
import { MalformedError } from "../../lib/core/errors.ts";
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

Deno.test("the fuzzer notices an untyped error, and a parser's error that gets out", async () => {
  for (const error of [new TypeError("untyped"), new MalformedError("unlocated")]) {
    const { finds } = await fuzz(() => Promise.reject(error), { count: 1 });
    assert.deepEqual(finds, [{ number: 0, error }]);
  }
});

Deno.test("the fuzzer notices a large allocation, however it is made", async () => {
  const size = ALLOCATION_LIMIT + 8;
  const small = new Int32Array(1);
  const large = new Uint8Array(size);
  const targets = [
    () => new Uint32Array(size / 4),
    () => new BigUint64Array(size / 8),
    () => new Uint8Array(large),
    () => withRoom(small, size / 4),
    () => large.slice(),
    () => large.buffer.slice(),
    () => large.map((byte) => byte),
    () => Float64Array.from({ length: size / 8 }),
    () => new ArrayBuffer(1).transfer(size),
    () => Buffer.alloc(size),
    () => Promise.try(() => new Uint8Array(size)).catch(() => "swallowed"),
  ];
  for (const target of targets) {
    const { finds } = await fuzz(target, { count: 1 });
    assert.match(finds[0]?.error.message ?? "", /bytes was asked for/, String(target));
  }
  assert.equal((await fuzz(() => withRoom(small, 1000), { count: 1 })).accepted, 1);
  assert.equal(withRoom(small, size / 4).byteLength, size);
});
