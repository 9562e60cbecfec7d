// The options and the result type that listing commits and listing objects have in common.
import { Expect, type OptionRules, TASK_RULES } from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";
import type { QueryScope } from "./query/graph_guard.ts";
import { hasExclusion } from "./revisions/ranges.ts";

/** Options of every call that lists or counts what revisions reach. */
export interface WalkOptions extends TaskOptions {
  /** Stops after this many commits. */
  maxCount?: number;
  /** Follows only the first parent of a merge. */
  firstParent?: boolean;
  /** Passes over this many commits before it lists any. */
  skip?: number;
  /** Lists the commits that the other options select in the opposite order, the oldest first. */
  reverse?: boolean;
  /** Stops at commits that were committed before this time, even if some behind them are newer. */
  since?: Date;
  /** Leaves out commits that were committed after this time. */
  until?: Date;
  /** Leaves out commits with fewer parents than this. 2 lists only merges, as `--merges` does. */
  minParents?: number;
  /** Leaves out commits with more parents than this. 1 lists no merges, as `--no-merges` does. */
  maxParents?: number;
  /** Gives each commit's parents. With paths, those are the nearest ancestors that change them. */
  parents?: boolean;
}

/** Results that are found as they are asked for. Each loop over them starts the walk anew. */
export interface Walk<Item> extends AsyncIterable<Item> {
  /** Whether the history that a shallow clone lacks could change what has been listed so far. */
  readonly shallow: boolean;
}

/** What each option of a walk must be. */
export const WALK_RULES: OptionRules<WalkOptions> = {
  ...TASK_RULES,
  maxCount: Expect.limit,
  firstParent: Expect.boolean,
  skip: Expect.count,
  reverse: Expect.boolean,
  since: Expect.date,
  until: Expect.date,
  minParents: Expect.count,
  maxParents: Expect.limit,
  parents: Expect.boolean,
};

/** Guesses how much of the history a walk will cover. */
export function scopeOf(
  revisions: readonly string[],
  { maxCount, since }: WalkOptions,
): QueryScope {
  const isBounded = maxCount !== undefined || since !== undefined || hasExclusion(revisions);
  return isBounded ? "nearby" : "whole";
}
