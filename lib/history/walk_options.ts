// The options and the result type that listing commits and listing objects have in common.
import { Expect, type OptionRules, TASK_RULES } from "../core/arguments.ts";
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

/** What each option of a walk must be. */
export const WALK_RULES: OptionRules<WalkOptions> = {
  ...TASK_RULES,
  maxCount: Expect.limit,
  firstParent: Expect.boolean,
};
