// Checks the records of a path index against each other, which needs no repository.
import { type Finding, findingFromError } from "../../core/finding.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import type { Lookup } from "../lookup.ts";
import type { PathIndex } from "../reader.ts";

/** Reads every path with its commits, and gives a finding for the first that is wrong. */
export function* checkRecords(index: PathIndex): Steps<Finding[]> {
  try {
    yield* requireOneTree(index, index.lookUp());
    return [];
  } catch (error) {
    return [findingFromError(error)];
  }
}

/** Throws unless each path is in exactly one folder, and the counts of the root are right. */
function* requireOneTree({ pathCount, uncertainCount }: PathIndex, lookup: Lookup): Steps<void> {
  let nextChild = lookup.children(lookup.root).length;
  let uncertain = 0;
  yield* inRanges(pathCount, (start, end) => {
    for (let row = start; row < end; row++) {
      const path = lookup.path(row);
      if (row >= nextChild) throw lookup.damage("PATH", row, "the path is in no folder");
      if (path.childCount > 0 && path.firstChild !== nextChild) {
        const reason = `the first entry is in row ${path.firstChild}, expected ${nextChild}`;
        throw lookup.damage("PATH", row, reason);
      }
      nextChild += lookup.children(path).length;
      lookup.commit(path.lastChange);
      lookup.commit(path.creation);
      if (path.flags !== 0) uncertain++;
    }
  }, COSTLY_ITEMS_PER_STEP);
  if (uncertain === uncertainCount) return;
  throw lookup.damage(
    "ROOT",
    0,
    `it counts ${uncertainCount} uncertain paths, expected ${uncertain}`,
  );
}
