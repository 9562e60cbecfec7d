// Plans a bitmap that builds on old ones. It needs only to know which commits have an entry, so the
// trees can be compared while the entries themselves are read and checked.
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import type { BitmapChain } from "../chain.ts";
import type { LayerCommits } from "./commits.ts";
import { type Recipe, RecipeMaker } from "./recipes.ts";

/** What is taken from old bitmaps, and what is left to do. */
export interface CarryPlan {
  /** The rows of the old entries' commits that are still reachable, by their old positions. */
  readonly rows: ReadonlyMap<ChainPosition, number>;
  /** What those entries must be made of. */
  readonly oldRecipes: ReadonlyMap<number, Recipe>;
  /** The recipes of the chosen commits that have no old entry. */
  readonly recipes: ReadonlyMap<number, Recipe>;
  /** The commits whose trees must be compared: all new to the index, and then some old ones. */
  readonly compared: Uint32Array;
  readonly newCount: number;
}

/** The commits of the index that is to get a bitmap. */
export interface Choice {
  readonly commits: LayerCommits;
  readonly newestFirst: Uint32Array;
  readonly chosen: ReadonlySet<number>;
}

/** Finds the `rows` of a {@linkcode CarryPlan}. */
export function findOldEntries(old: BitmapChain, commits: LayerCommits): CarryPlan["rows"] {
  const rows = new Map<ChainPosition, number>();
  for (const position of old.entryPositions()) {
    const row = position < old.bitOrder.count ? commits.find(old.bitOrder.ids.idAt(position)) : -1;
    if (row >= 0) rows.set(position, row);
  }
  return rows;
}

/** Plans the sets of the chosen commits, with the old entries in `rows` as bases. */
export function* planCarry(
  old: BitmapChain,
  rows: CarryPlan["rows"],
  { commits, newestFirst, chosen }: Choice,
): Steps<CarryPlan> {
  const { ids } = commits.table;
  const recipeMaker = new RecipeMaker(commits);
  const oldRecipes = yield* recipeMaker.add(rows.values());
  const recipes = yield* recipeMaker.add(chosen);
  const isCovered = yield* markBetween(oldRecipes, ids.size);
  const isNeeded = yield* markBetween(recipes, ids.size);
  const newRows: number[] = [];
  const oldRows: number[] = [];
  yield* inRanges(newestFirst.length, (start, end) => {
    for (let nth = start; nth < end; nth++) {
      const row = newestFirst[nth];
      if (!isCovered[row] && old.bitOrder.ids.find(ids.ids, row * ids.idLength) < 0) {
        newRows.push(row);
      } else if (isNeeded[row]) oldRows.push(row);
    }
  }, COSTLY_ITEMS_PER_STEP);
  const compared = Uint32Array.from(newRows.concat(oldRows));
  return { rows, oldRecipes, recipes, compared, newCount: newRows.length };
}

/** Marks, by row, the commits whose additions go into some recipes. */
function* markBetween(recipes: ReadonlyMap<number, Recipe>, rowCount: number): Steps<Uint8Array> {
  const marks = new Uint8Array(rowCount);
  for (const { between } of recipes.values()) {
    for (const row of between) marks[row] = 1;
    yield;
  }
  return marks;
}
