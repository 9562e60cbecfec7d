// A few small trees that name each other many times can spell out more paths than could ever be
// gone through. This bounds the work that is spent on such repeats.
import { toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import type { TreePair } from "../query/trees.ts";

/** How many entries may be read from repeated trees in any case. */
const FREE_ENTRIES = 100_000;
/** How many more may be read for each entry of a tree that is read for the first time. */
const MAX_REPETITION = 100;

/** Counts the entries that one listing or comparison reads. */
export class RepetitionLimit {
  readonly #pairsRead = new Set<string>();
  #entriesLeft = FREE_ENTRIES;

  /** Counts the entries read from a tree or a pair of trees, and throws past the limit. */
  count(pair: TreePair, entries: number): void {
    const key = pairKey(pair);
    this.#entriesLeft += entries * (this.#pairsRead.has(key) ? -1 : MAX_REPETITION);
    this.#pairsRead.add(key);
    if (this.#entriesLeft >= 0) return;
    throw failure(
      "limit",
      `Cannot list the tree ${toHex((pair.after ?? pair.before)!)}: the trees repeat each other ` +
        `into over ${FREE_ENTRIES} paths, and over ${MAX_REPETITION} times their own entries; ` +
        "name fewer paths or limit the depth",
    );
  }
}

/** Returns a text that tells a pair of trees from all others. */
export function pairKey({ before, after }: TreePair): string {
  return `${before && toHex(before)} ${after && toHex(after)}`;
}
