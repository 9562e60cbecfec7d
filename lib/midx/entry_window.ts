// Reads many sorted lists of objects side by side, a range of IDs at a time, in bounded memory.
import { viewOf } from "../core/bytes.ts";
import type { EntrySource, IdSource } from "./entry_sources.ts";

/** The most ranges to split the IDs into. Each range may cost a reopening of every file. */
const MAX_WINDOWS = 32;

/** Up to this many entries are read as one range. */
export const MIN_WINDOW_ROWS = 2 ** 17;

/** Some buckets of the fanout: the IDs whose first byte is at least `first` and below `end`. */
export interface BucketRange {
  readonly first: number;
  readonly end: number;
  /** The number of entries that all sources have in lower buckets. */
  readonly entriesBefore: number;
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
    if (range === this.#rangeOfIds) return;
    const { ids, idLength } = this;
    this.#rangeOfIds = undefined;
    this.#place(range, (source, position, from, to) => {
      source.readIds(position, ids.subarray(from * idLength, to * idLength));
    });
    this.#rangeOfIds = range;
  }

  /** Reads the packs and offsets of a range, unless they are there. */
  loadOffsets(this: EntryWindow, range: BucketRange): void {
    if (range === this.#rangeOfOffsets) return;
    this.#rangeOfOffsets = undefined;
    this.#place(range, (source, position, from, to) => {
      const packs = this.packs.subarray(from, to);
      source.readOffsets(position, { packs, offsets: this.offsets.subarray(from, to) });
    });
    this.#rangeOfOffsets = range;
  }

  /** The row at which a bucket of the loaded range starts for a source. */
  rowOf(source: number, bucket: number): number {
    return this.#shifts[source] + this.sources[source].fanout[bucket] | 0;
  }

  /** Gives each source its rows for a range, and has `read` fill them from a position on. */
  #place(
    { first, end }: BucketRange,
    read: (source: Source, position: number, from: number, to: number) => void,
  ): void {
    let row = 0;
    this.sources.forEach((source, number) => {
      const position = source.fanout[first];
      const from = row;
      this.#shifts[number] = from - position;
      row += source.fanout[end] - position;
      if (row > from) read(source, position, from, row);
    });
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
