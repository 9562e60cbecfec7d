import { prefaulted } from "../../core/columns.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { FIRST_PARENT, levelAbove } from "../format.ts";
import type { Selection } from "./selection.ts";

const ON_PATH = 1;
const DONE = 2;

/**
 * The levels and corrected dates of a selection's commits, and of their parents in the base, by
 * row. A corrected date is the halves of an unsigned 64-bit number that wraps around, as Git's does.
 */
export class Generations {
  readonly levels: Uint32Array;
  readonly high: Uint32Array;
  readonly low: Uint32Array;
  /** Whether a commit's parent has a corrected date that wrapped to 0, which stands for "none". */
  hasWrapped = false;
  readonly #selection: Selection;

  constructor(selection: Selection) {
    const rows = selection.table.ids.size;
    this.#selection = selection;
    this.levels = new Uint32Array(rows);
    this.high = prefaulted(new Uint32Array(rows));
    this.low = prefaulted(new Uint32Array(rows));
    this.#visitParentsFirst();
  }

  #visitParentsFirst(): void {
    const selection = this.#selection;
    const { table, members } = selection;
    const states = new Uint8Array(table.ids.size);
    // A path of commits, and for each the next parent to look at.
    const path = new Uint32Array(members.length);
    const nextParents = new Uint32Array(members.length);
    // Later members are mostly older, so starting from them keeps the path short.
    for (let i = members.length - 1; i >= 0; i--) {
      if (states[members[i]] === DONE) continue;
      states[path[0] = members[i]] = ON_PATH;
      nextParents[0] = 0;
      for (let top = 0; top >= 0;) {
        const row = path[top];
        if (nextParents[top] === table.parentCount(row)) {
          this.#compute(row);
          states[row] = DONE;
          top--;
          continue;
        }
        const parent = table.parent(row, nextParents[top]++);
        if (states[parent] === DONE) continue;
        if (states[parent] === ON_PATH) throw this.#cycleAt(parent);
        if (selection.isMember(parent)) {
          states[path[++top] = parent] = ON_PATH;
          nextParents[top] = 0;
        } else {
          this.#takeFromBase(parent);
          states[parent] = DONE;
        }
      }
    }
  }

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
    const parentHigh = high[row];
    const parentLow = low[row];
    if (++low[row] === 2 ** 32) high[row]++;
    const dateHigh = table.dateHigh(row);
    const dateLow = table.dateLow(row);
    if (dateHigh > parentHigh || (dateHigh === parentHigh && dateLow > parentLow)) {
      high[row] = dateHigh;
      low[row] = dateLow;
    }
    // A stored corrected date knows bits that the stored date has lost. One that is too low is wrong.
    const source = this.#selection.sourceOf(row);
    if (source >= 0 && old.hasCorrectedDates) this.#raiseToStored(row, source);
  }

  #takeFromBase(row: number): void {
    const { old } = this.#selection;
    const source = this.#selection.sourceOf(row);
    this.levels[row] = old.levelAt(source);
    if (old.layerOf(source).hasCorrectedDates) this.#raiseToStored(row, source);
    else this.low[row] = this.levels[row];
  }

  #raiseToStored(row: number, position: number): void {
    const layer = this.#selection.old.layerOf(position);
    const stored = layer.exactCorrectedDateAt(position - layer.start);
    this.#raise(row, Number(stored >> 32n), Number(stored & 0xffffffffn));
  }

  #raise(row: number, high: number, low: number): void {
    if (high < this.high[row] || (high === this.high[row] && low <= this.low[row])) return;
    this.high[row] = high;
    this.low[row] = low;
  }

  #cycleAt(row: number): CorruptFileError {
    const { table, old } = this.#selection;
    const source = this.#selection.sourceOf(row);
    const reason = `commit ${table.ids.hexAt(row)} is its own ancestor`;
    const layer = source < 0 ? undefined : old.layerOf(source);
    const place = layer?.locate(source - layer.start, FIRST_PARENT);
    return corruption(
      "parent-cycle",
      place ?? { file: table.store.directories[0] },
      reason,
    );
  }
}
