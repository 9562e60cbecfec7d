// Lays a few records over many, as loose refs lie over packed ones.
import type { Steps } from "../../core/steps.ts";
import { compareNames, encodeExactly } from "../../core/text.ts";
import type { RecordVisitor, RefRecord, StoredRef } from "./backend.ts";
import { RefCursor } from "./cursor.ts";

/**
 * Visits the sorted records of `upper` and those that `scanLower` gives, in the order of their
 * names. An upper record hides the lower ones of its name, unless Git's listings skip it.
 */
export function* scanOverlaid(
  upper: readonly RefRecord[],
  scanLower: (visit: RecordVisitor) => Steps<void>,
  visit: RecordVisitor,
): Steps<void> {
  let next = 0;
  let nextName = encodeExactly(upper[0]?.name ?? "");
  function compareWithNext(lower: StoredRef): number {
    if (next === upper.length) return -1;
    if (lower instanceof RefCursor) return lower.compareName(nextName);
    return compareNames(lower.name, upper[next].name);
  }

  yield* scanLower((lower) => {
    let order = compareWithNext(lower);
    while (order > 0) {
      visit(upper[next]);
      next++;
      nextName = encodeExactly(upper[next]?.name ?? "");
      order = compareWithNext(lower);
    }
    if (order < 0 || upper[next].isSkippedByGit) visit(lower);
  });
  for (const record of upper.slice(next)) {
    visit(record);
    yield;
  }
}
