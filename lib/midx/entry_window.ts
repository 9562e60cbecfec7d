// Reads many sorted lists of objects side by side, a range of IDs at a time, in bounded memory.
import { viewOf } from "../core/bytes.ts";
import type { Column } from "../core/columns.ts";
import type { EntrySource, IdSource } from "./entry_sources.ts";

/** The most ranges to split the IDs into. Each range may cost a reopening of every file. */
const MAX_WINDOWS = 32;

/** Up to this many entries are read as one range. */
export const MIN_WINDOW_ROWS = 2 ** 17;

const CACHE_LINE_SIZE = 64;

/** Some buckets of the fanout: the IDs whose first byte is at least `first` and below `end`. */
export interface BucketRange {
  readonly first: number;
  readonly end: number;
  /** The number of entries that all sources have in lower buckets. */
  readonly entriesBefore: number;
}

/** The rows of a window, `from` up to `to`, that a source fills from a position of its own on. */
interface Stretch<Source> {
  readonly source: Source;
  readonly position: number;
  readonly from: number;
  readonly to: number;
}

/** A window on many sources: their entries for a range of first bytes, source after source. */
export class EntryWindow<Source extends IdSource = EntrySource> {
  /** The ranges to load in turn, which together cover all IDs. */
  readonly ranges: BucketRange[] = [];
  /** The number of entries in all sources. */
  readonly total: number;
  readonly ids: Uint8Array;
  readonly view: DataView;
  readonly packs: Uint32Array;
  readonly offsets: Float64Array;
  /** For each source, what to add to one of its positions to get the row in the window. */
  readonly #shifts: Float64Array;
  /** The ranges whose IDs, and whose packs and offsets, are in the columns. */
  #rangeOfIds: BucketRange | undefined;
  #rangeOfOffsets: BucketRange | undefined;

  constructor(
    readonly sources: readonly Source[],
    readonly idLength: number,
    minRows = MIN_WINDOW_ROWS,
  ) {
    const rowsBefore = (bucket: number) => sources.reduce((sum, it) => sum + it.fanout[bucket], 0);
    this.total = rowsBefore(256);
    const windows = Math.min(MAX_WINDOWS, Math.ceil((this.total + 1) / minRows));
    const step = Math.ceil(256 / windows);

    let capacity = 0;
    for (let first = 0; first < 256; first += step) {
      const end = Math.min(first + step, 256);
      this.ranges.push({ first, end, entriesBefore: rowsBefore(first) });
      capacity = Math.max(capacity, rowsBefore(end) - rowsBefore(first));
    }

    this.ids = new Uint8Array(capacity * idLength);
    this.view = viewOf(this.ids);
    this.packs = new Uint32Array(capacity);
    this.offsets = new Float64Array(capacity);
    this.#shifts = new Float64Array(sources.length);
  }

  /** Reads the IDs of a range, unless they are there. */
  loadIds(range: BucketRange): void {
    const { ids, idLength } = this;
    const stretches = this.#place(range);
    if (range === this.#rangeOfIds) return;
    this.#rangeOfIds = undefined;
    for (const { source, position, from, to } of stretches) {
      source.readIds(position, ids.subarray(from * idLength, to * idLength));
    }
    this.#rangeOfIds = range;
  }

  /** Reads the packs and offsets of a range, unless they are there. */
  loadOffsets(this: EntryWindow, range: BucketRange): void {
    const stretches = this.#place(range);
    if (range === this.#rangeOfOffsets) return;
    this.#rangeOfOffsets = undefined;
    for (const { source, position, from, to } of stretches) {
      const packs = this.packs.subarray(from, to);
      source.readOffsets(position, { packs, offsets: this.offsets.subarray(from, to) });
    }
    this.#rangeOfOffsets = range;
  }

  /**
   * Brings a bucket's part of a column into the processor's cache, a source at a time. Met in ID
   * order, its rows would be waited for one by one. The result only keeps the reads from being
   * optimized away.
   */
  prefetch(column: Column, bytesPerRow: number, bucket: number): number {
    const bytes = new Uint8Array(column.buffer);
    let sum = 0;
    for (let source = 0; source < this.sources.length; source++) {
      const end = this.rowOf(source, bucket + 1) * bytesPerRow;
      for (let at = this.rowOf(source, bucket) * bytesPerRow; at < end; at += CACHE_LINE_SIZE) {
        sum ^= bytes[at];
      }
    }
    return sum;
  }

  /** The row at which a bucket of the loaded range starts for a source. */
  rowOf(source: number, bucket: number): number {
    return this.#shifts[source] + this.sources[source].fanout[bucket] | 0;
  }

  /** Gives each source its rows for a range, and lists those that get any. */
  #place({ first, end }: BucketRange): Stretch<Source>[] {
    const stretches: Stretch<Source>[] = [];
    let row = 0;
    this.sources.forEach((source, number) => {
      const position = source.fanout[first];
      const from = row;
      this.#shifts[number] = from - position;
      row += source.fanout[end] - position;
      if (row > from) stretches.push({ source, position, from, to: row });
    });
    return stretches;
  }
}

/** Orders two IDs a word at a time: negative, zero or positive. */
export function compareIds(
  a: DataView,
  aAt: number,
  b: DataView,
  bAt: number,
  idLength: number,
): number {
  for (let i = 0; i < idLength; i += 4) {
    const left = a.getUint32(aAt + i);
    const right = b.getUint32(bAt + i);
    if (left !== right) return left < right ? -1 : 1;
  }
  return 0;
}
