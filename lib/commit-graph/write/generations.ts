import { prefaulted } from "../../core/columns.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { FIRST_PARENT, levelAbove } from "../format.ts";
import type { Selection } from "./selection.ts";

// The states of a commit in the walk, once it has been met.
const ON_PATH = 1;
const DONE = 2;

/** The walk may pause after about this many commits. */
const ROWS_PER_STEP = 4096;

/**
 * The levels and corrected dates of a selection's commits, and of their parents in the base, by
 * row. A corrected date is the halves of an unsigned 64-bit number that wraps around, as Git's
 * does.
 */
export class Generations {
  readonly levels: Uint32Array;
  readonly high: Uint32Array;
  readonly low: Uint32Array;
  /** Whether a commit's parent has a corrected date that wrapped to 0, which stands for "none". */
  hasWrapped = false;
  readonly #selection: Selection;

  static *of(selection: Selection): Steps<Generations> {
    const generations = new Generations(selection);
    yield* generations.#visitParentsFirst();
    return generations;
  }

  private constructor(selection: Selection) {
    const rows = selection.table.ids.size;
    this.#selection = selection;
    this.levels = new Uint32Array(rows);
    this.high = prefaulted(new Uint32Array(rows));
    this.low = prefaulted(new Uint32Array(rows));
  }

  /** Walks depth first, and computes each commit's numbers once its parents have theirs. */
  *#visitParentsFirst(): Steps<void> {
    const selection = this.#selection;
    const { table, selected } = selection;
    const states = new Uint8Array(table.ids.size);
    // A path of commits, and for each the next parent to look at.
    const path = new Uint32Array(selected.length);
    const nextParents = new Uint32Array(selected.length);
    // Commits that were selected later are mostly older, so starting from them keeps the path
    // short.
    for (let i = selected.length - 1; i >= 0; i--) {
      if (states[selected[i]] === DONE) continue;
      path[0] = selected[i];
      states[selected[i]] = ON_PATH;
      nextParents[0] = 0;
      for (let top = 0; top >= 0;) {
        const row = path[top];
        if (nextParents[top] === table.parentCount(row)) {
          this.#compute(row);
          states[row] = DONE;
          top--;
          if (row % ROWS_PER_STEP === 0) yield;
          continue;
        }

        const parent = table.parent(row, nextParents[top]);
        nextParents[top]++;
        if (states[parent] === DONE) continue;
        if (states[parent] === ON_PATH) throw this.#cycleAt(parent);
        if (selection.isSelected(parent)) {
          top++;
          path[top] = parent;
          states[parent] = ON_PATH;
          nextParents[top] = 0;
        } else {
          this.#takeFromBase(parent);
          states[parent] = DONE;
        }
      }
    }
  }

  /** Computes the level and the corrected date of a commit whose parents have theirs. */
  #compute(row: number): void {
    const { table, old } = this.#selection;
    const { levels, high, low } = this;
    let level = 0;
    for (let nth = 0; nth < table.parentCount(row); nth++) {
      const parent = table.parent(row, nth);
      level = Math.max(level, levels[parent]);
      if (high[parent] === 0 && low[parent] === 0) this.hasWrapped = true;
      this.#raise(row, high[parent], low[parent]);
    }
    levels[row] = levelAbove(level);

    // The corrected date is the commit's date if that is above every parent's, or else one more.
    const parentHigh = high[row];
    const parentLow = low[row];
    low[row] = parentLow + 1;
    if (parentLow === 2 ** 32 - 1) high[row]++;
    const dateHigh = table.dateHigh(row);
    const dateLow = table.dateLow(row);
    if (dateHigh > parentHigh || (dateHigh === parentHigh && dateLow > parentLow)) {
      high[row] = dateHigh;
      low[row] = dateLow;
    }
    // A stored corrected date knows bits that the stored date has lost. One that is too low is
    // wrong.
    const position = this.#selection.oldPositionOf(row);
    if (position >= 0 && old.hasCorrectedDates) this.#raiseToStored(row, position);
  }

  /** Copies the numbers of a parent that stays in an old layer. */
  #takeFromBase(row: number): void {
    const { old } = this.#selection;
    const position = this.#selection.oldPositionOf(row);
    this.levels[row] = old.levelAt(position);
    if (old.layerOf(position).hasCorrectedDates) this.#raiseToStored(row, position);
    else this.low[row] = this.levels[row];
  }

  /** Raises a commit's corrected date to the one that the old graph has at a position. */
  #raiseToStored(row: number, position: ChainPosition): void {
    const layer = this.#selection.old.layerOf(position);
    const stored = layer.exactCorrectedDateAt(position - layer.start);
    this.#raise(row, Number(stored >> 32n), Number(stored & 0xffffffffn));
  }

  /** Raises a commit's corrected date to a value, unless it is that high already. */
  #raise(row: number, high: number, low: number): void {
    if (high < this.high[row] || (high === this.high[row] && low <= this.low[row])) return;
    this.high[row] = high;
    this.low[row] = low;
  }

  /**
   * The error for a commit that is its own ancestor. It blames the layer that it came from, if any.
   */
  #cycleAt(row: number): CorruptFileError {
    const { table, old } = this.#selection;
    const position = this.#selection.oldPositionOf(row);
    const reason = `commit ${table.ids.hexAt(row)} is its own ancestor`;
    const layer = position < 0 ? undefined : old.layerOf(position);
    const location = layer?.locate(position - layer.start, FIRST_PARENT);
    return corruption("parent-cycle", location ?? { file: table.store.directories[0] }, reason);
  }
}
