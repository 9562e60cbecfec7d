// What listing commits and listing objects have in common.
import { requireLimit, requireStrings } from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";

/** Options of every call that lists or counts what revisions reach. */
export interface WalkOptions extends TaskOptions {
  /** Stops after this many commits. */
  maxCount?: number;
  /** Follows only the first parent of a merge. */
  firstParent?: boolean;
}

/** Results that are found as they are asked for. Each loop over them starts the walk anew. */
export interface Walk<Item> extends AsyncIterable<Item> {
  /** Whether the history that a shallow clone lacks could change what has been listed so far. */
  readonly shallow: boolean;
}

/** Checks a walk's arguments, and gives the most commits to list. */
export function commitLimit(
  revisions: readonly string[],
  { maxCount = Infinity }: WalkOptions,
): number {
  requireStrings(revisions, "use the revisions");
  return requireLimit(maxCount, "maxCount");
}
