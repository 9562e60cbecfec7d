import { toHex } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { corruption } from "../../core/errors.ts";
import type { IdSource } from "../entry_sources.ts";
import { compareIds, type EntryWindow } from "../entry_window.ts";

/** A key is this many bits of an ID, from its second byte on. */
const KEY_BITS = 30;

/** Caps the number of bins, and so their memory. */
const MAX_BIN_BITS = 22;

/** A bin with more rows than this is too full for insertion sort. */
const CROWDED_BIN = 32;

/**
 * Sorts the rows of a window that share a first byte. IDs are uniform, so dealing them into about
 * as many bins as there are rows leaves almost nothing to compare.
 */
export class BucketSorter {
  readonly #window: EntryWindow<IdSource>;
  #rows: Int32Array = new Int32Array(0);
  #keys: Int32Array = new Int32Array(0);
  #bins: Int32Array = new Int32Array(0);

  constructor(window: EntryWindow<IdSource>) {
    this.#window = window;
  }

  /**
   * Returns one row for each ID of a bucket, in ID order. Of equal IDs it takes the earliest
   * source's. The result is valid until the next call.
   */
  distinctRows(bucket: number): Int32Array {
    const { sources } = this.#window;
    const count = sources.reduce((sum, { fanout }) => sum + fanout[bucket + 1] - fanout[bucket], 0);
    const binBits = Math.min(32 - Math.clz32(count), MAX_BIN_BITS);
    const shift = KEY_BITS - binBits;

    this.#rows = withRoom(this.#rows, count);
    this.#keys = withRoom(this.#keys, count);
    this.#bins = withRoom(this.#bins, 1 << binBits);
    const bins = this.#bins.subarray(0, 1 << binBits).fill(0);

    for (let source = 0; source < sources.length; source++) this.#count(source, bucket, shift);
    const isCrowded = countsToStarts(bins) > CROWDED_BIN;
    for (let source = 0; source < sources.length; source++) this.#deal(source, bucket, shift);
    if (isCrowded) this.#sortCrowdedBins(bins);
    return this.#rows.subarray(0, this.#insertDistinct(count));
  }

  /** Adds the rows that a source has in a bucket to the sizes of the bins. */
  #count(source: number, bucket: number, shift: number): void {
    const window = this.#window;
    const { view, ids, idLength } = window;
    const bins = this.#bins;
    const end = window.rowOf(source, bucket + 1) * idLength;
    for (let at = window.rowOf(source, bucket) * idLength; at < end; at += idLength) {
      if (ids[at] !== bucket) throw misplaced(window, source, at);
      bins[keyAt(view, at) >> shift]++;
    }
  }

  /** Puts those rows into their bins. Each bin's start moves on, until it is the bin's end. */
  #deal(source: number, bucket: number, shift: number): void {
    const window = this.#window;
    const { view, idLength } = window;
    const bins = this.#bins;
    const rows = this.#rows;
    const keys = this.#keys;
    const end = window.rowOf(source, bucket + 1);
    for (let row = window.rowOf(source, bucket); row < end; row++) {
      const key = keyAt(view, row * idLength);
      const bin = key >> shift;
      const at = bins[bin];
      bins[bin] = at + 1;
      keys[at] = key;
      rows[at] = row;
    }
  }

  /** Sorts the bins on which insertion sort would take quadratic time. */
  #sortCrowdedBins(binEnds: Int32Array): void {
    const { view, idLength } = this.#window;
    const rows = this.#rows;
    for (let bin = 0; bin < binEnds.length; bin++) {
      const start = bin === 0 ? 0 : binEnds[bin - 1];
      const end = binEnds[bin];
      if (end - start <= CROWDED_BIN) continue;
      rows.subarray(start, end).sort((a, b) => this.#compare(a, b) || a - b);
      for (let i = start; i < end; i++) this.#keys[i] = keyAt(view, rows[i] * idLength);
    }
  }

  /** Finishes the sort by insertion, dropping repeated IDs. Returns how many rows are left. */
  #insertDistinct(count: number): number {
    const rows = this.#rows;
    const keys = this.#keys;
    let kept = 0;
    for (let next = 0; next < count; next++) {
      const key = keys[next];
      const row = rows[next];
      let at = kept;
      let order = -1;
      while (at > 0) {
        order = keys[at - 1] - key || this.#compare(rows[at - 1], row);
        if (order <= 0) break;
        at--;
      }
      if (order === 0) continue;

      for (let i = kept; i > at; i--) {
        keys[i] = keys[i - 1];
        rows[i] = rows[i - 1];
      }
      keys[at] = key;
      rows[at] = row;
      kept++;
    }
    return kept;
  }

  #compare(a: number, b: number): number {
    const { view, idLength } = this.#window;
    return compareIds(view, a * idLength, view, b * idLength, idLength);
  }
}

function keyAt(ids: DataView, at: number): number {
  return ids.getInt32(at + 1) >>> (32 - KEY_BITS);
}

/** Turns each bin's size into where it starts, and returns the largest size. */
function countsToStarts(bins: Int32Array): number {
  let largest = 0;
  for (let bin = 0, start = 0; bin < bins.length; bin++) {
    const size = bins[bin];
    bins[bin] = start;
    start += size;
    if (size > largest) largest = size;
  }
  return largest;
}

/** The error for an ID that a source's fanout puts in the wrong bucket. */
function misplaced(
  { sources, ids, idLength }: EntryWindow<IdSource>,
  source: number,
  at: number,
): Error {
  const reason = `ID ${toHex(ids, at, idLength)} is not where the fanout puts it`;
  return corruption("fanout-mismatch", { file: sources[source].file }, reason);
}
