// What the targets for index files share.
import assert from "node:assert/strict";
import { Task } from "../../lib/core/task.ts";
import { decoderFor } from "../../lib/doctor/inspect/detect.ts";
import { reportOn } from "../../lib/doctor/inspect/inspect.ts";
import { memorySource } from "../../lib/io/source.ts";

/** Inspecting never fails, whatever a file holds. Tells whether it found the file intact. */
export async function inspectsClean(bytes, name, random) {
  const decoder = decoderFor(memorySource(bytes, name));
  const { findings, chunks } = await reportOn(decoder, new Task());
  const chunk = random.pick(chunks);
  const rows = chunk ? Iterator.from(decoder.rows(chunk, random.below(chunk.size))) : [].values();
  for (const { offset, size } of rows.take(40)) assert.ok(offset + size <= bytes.length);
  return findings.length === 0;
}

/** Turns a typed error into a find, for calls that promise to throw none. */
export function neverThrows(promise) {
  return promise.catch((cause) => assert.fail(`It threw: ${cause.stack}`));
}
