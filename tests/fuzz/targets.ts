import * as indexes from "./index_targets.ts";
import * as objects from "./object_targets.ts";
import * as pathIndexes from "./path_index_targets.ts";
import * as repositories from "./repository_targets.ts";

/** By name: a function of the corpus, which gives a function that makes and tries one input. */
export const TARGETS = { ...indexes, ...objects, ...pathIndexes, ...repositories };

/** The number of inputs that a target gets for each that a parser gets. Commands are slow. */
export function shareOf(name) {
  return ["repository", "pathIndex"].includes(name) ? 1 / 20 : 1;
}
