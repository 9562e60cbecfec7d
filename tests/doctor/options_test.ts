import assert from "node:assert/strict";
import { diagnose, diffChunkFiles, inspect, inspectChunk, repair } from "../../mod.ts";

// The options are checked before any file is touched, so none is needed.
Deno.test("diagnose and repair name an option of the wrong kind", async () => {
  await assert.rejects(diagnose(undefined, { deep: "no" }), /RangeError: .*deep is "no"/);
  await assert.rejects(repair(undefined, { removeLocks: "no" }), /RangeError: .*removeLocks is/);
  await assert.rejects(repair(undefined, { olderThan: -1 }), /RangeError: .*olderThan is -1/);
});

Deno.test("the calls that inspect files name an option of the wrong kind", async () => {
  const options = { formats: "midx" };
  const expected = /RangeError: .*formats is "midx", expected an array/;
  await assert.rejects(inspect("a", options), expected);
  await assert.rejects(inspectChunk("a", "OIDL", options), expected);
  await assert.rejects(diffChunkFiles("a", "b", options), expected);
});
