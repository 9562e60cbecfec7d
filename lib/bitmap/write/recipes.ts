import type { Steps } from "../../core/steps.ts";
import { type Bits, newBits, setBit } from "../bits.ts";
import { applyEwah, encodeEwah } from "../ewah.ts";
import type { LayerCommits } from "./commits.ts";

/** What the set of one commit is made of. All are rows of commits. */
export interface Recipe {
  /** The nearest ancestors that have a set, which is taken whole. */
  readonly bases: readonly number[];
  /** The commit and those of its ancestors that the bases do not reach, children first. */
  readonly between: readonly number[];
  /** The parents of those that lie in lower owners. */
  readonly below: ReadonlySet<number>;
}

/**
 * Works out recipes from the commits alone, so that it is known which trees are needed before any
 * is read. Its own sets hold commits by their rank in an order that has parents first.
 */
export class RecipeMaker {
  readonly #commits: LayerCommits;
  /** By row: the commit's rank, or -1 for one of a lower owner. */
  readonly #ranks: Int32Array;
  /** By row: the compressed set of the ancestors of each commit that has a recipe. */
  readonly #ancestors = new Map<number, Uint8Array>();
  /** The commits that the walk under way has come to, and those that its recipe covers so far. */
  readonly #queued: Bits;
  readonly #covered: Bits;

  constructor(commits: LayerCommits) {
    const { order, table } = commits;
    this.#commits = commits;
    this.#ranks = new Int32Array(table.ids.size).fill(-1);
    for (let rank = 0; rank < order.length; rank++) this.#ranks[order[rank]] = rank;
    this.#queued = newBits(order.length);
    this.#covered = newBits(order.length);
  }

  /**
   * Makes the recipes of those commits that have none yet, parents first. Each may have any commit
   * with an earlier recipe as a base.
   */
  *add(rows: Iterable<number>): Steps<Map<number, Recipe>> {
    const recipes = new Map<number, Recipe>();
    const wanted = [...rows].filter((row) => !this.#ancestors.has(row));
    for (const row of wanted.sort((a, b) => this.#ranks[a] - this.#ranks[b])) {
      recipes.set(row, this.#walk(row));
      this.#ancestors.set(row, encodeEwah(this.#covered));
      yield;
    }
    return recipes;
  }

  /** Walks down from a commit by rank, so that a commit is settled by the time it is looked at. */
  #walk(commit: number): Recipe {
    const { order, table } = this.#commits;
    const ranks = this.#ranks;
    const queued = this.#queued.fill(0);
    const covered = this.#covered.fill(0);
    const recipe = { bases: [] as number[], between: [] as number[], below: new Set<number>() };
    setBit(queued, ranks[commit]);
    for (let rank = ranks[commit]; rank >= 0; rank = lastUncovered(queued, covered, rank)) {
      const row = order[rank];
      const ancestors = this.#ancestors.get(row);
      if (ancestors !== undefined) {
        recipe.bases.push(row);
        applyEwah(ancestors, 0, covered, "or");
        continue;
      }
      recipe.between.push(row);
      setBit(covered, rank);
      for (let nth = 0; nth < table.parentCount(row); nth++) {
        const parent = table.parent(row, nth);
        if (ranks[parent] < 0) recipe.below.add(parent);
        else setBit(queued, ranks[parent]);
      }
    }
    return recipe;
  }
}

/** The greatest rank that is queued and not covered, or -1. There is none above `most`. */
function lastUncovered(queued: Bits, covered: Bits, most: number): number {
  for (let i = most >>> 5; i >= 0; i--) {
    const word = queued[i] & ~covered[i];
    if (word !== 0) return 32 * i + 31 - Math.clz32(word);
  }
  return -1;
}
