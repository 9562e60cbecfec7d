// Reads a pack's index, which finds an entry's offset and CRC-32 from its object's ID.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { copyWords, readUint32, readUint64, toHex, viewOf } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { sharedColumn } from "../../core/columns.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { decodeFanout, FANOUT_SIZE, IdTable } from "../../core/id_table.ts";
import type { PagedBytes } from "../../core/paged_bytes.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import {
  type ByteSource,
  type FileColumn,
  pageSource,
  readFullySync,
  readUint32s,
  visitRows,
} from "../../io/source.ts";

/** The first four bytes of an index of version 2. */
export const PACK_INDEX_MAGIC = 0xff744f63;

/** The length of the magic and the version. Version 1 has no header. */
const V2_HEADER_SIZE = 8;

/** In a 32-bit offset of version 2, marks the rest as a row of the 64-bit table. */
export const LARGE_OFFSET_FLAG = 2 ** 31;

/** Some of an index's entries, in an order of the caller's. */
export interface EntrySelection {
  readonly count: number;
  /**
   * For each position in the index: 1 plus the entry's number in that order, or 0 to leave it out.
   */
  readonly slots: Uint32Array;
}

/** A pack's `.idx` file, of version 1 or 2. Columns are read on demand. */
export class PackIndex {
  readonly version: 1 | 2;
  readonly count: number;
  readonly idLength: number;
  /** The fanout table, as `decodeFanout` returns it. */
  readonly fanout: Uint32Array;
  /** Where the IDs are, for readers that stream the file instead of keeping its pages. */
  readonly idColumn: FileColumn;
  /** Where the 32-bit offsets are. Each must go through `expandOffset`. */
  readonly offsetColumn: FileColumn;
  #ids: IdTable | undefined;
  #offsets: PagedBytes | undefined;
  #crcs: PagedBytes | undefined;
  #largeOffsets: PagedBytes | undefined;
  readonly #largeStart: number;
  readonly #largeCount: number;

  constructor(readonly source: ByteSource, hash: HashAlgorithm) {
    this.idLength = hashLength(hash);
    const idLength = this.idLength;
    const front = readFullySync(source, new Uint8Array(V2_HEADER_SIZE + FANOUT_SIZE), 0);
    this.version = readUint32(front, 0) === PACK_INDEX_MAGIC ? 2 : 1;
    if (this.version === 2 && readUint32(front, 4) !== 2) {
      throw this.#corrupt("idx-version", 4, `version is ${readUint32(front, 4)}, expected 2`);
    }

    const fanoutStart = this.version === 2 ? V2_HEADER_SIZE : 0;
    const start = fanoutStart + FANOUT_SIZE;
    this.fanout = decodeFanout(front.subarray(fanoutStart), {
      file: source.name,
      offset: fanoutStart,
    });
    this.count = this.fanout[256];
    const count = this.count;

    // Version 2 has a column each of IDs, CRC-32s and offsets. Version 1 has rows of offset and ID.
    if (this.version === 2) {
      this.idColumn = { start, stride: idLength };
      this.offsetColumn = { start: start + count * (idLength + 4), stride: 4 };
    } else {
      this.idColumn = { start: start + 4, stride: idLength + 4 };
      this.offsetColumn = { start, stride: idLength + 4 };
    }

    const bytesPerObject = this.version === 2 ? idLength + 8 : idLength + 4;
    this.#largeStart = start + count * bytesPerObject;
    // Two checksums end the file. In version 2, any object may also have a 64-bit offset.
    const leastSize = this.#largeStart + 2 * idLength;
    const greatestSize = this.version === 2 ? leastSize + count * 8 : leastSize;
    this.#largeCount = Math.floor((source.size - leastSize) / 8);
    if (source.size < leastSize || source.size > greatestSize) {
      const reason =
        `the file has ${source.size} bytes, expected ${leastSize} for ${count} objects`;
      throw this.#corrupt("idx-size", Math.min(source.size, leastSize), reason);
    }
  }

  /** The objects' IDs in ascending order. An object's position is its number in this table. */
  get ids(): IdTable {
    const { idColumn, idLength } = this;
    this.#ids ??= new IdTable(this.fanout, this.#page(idColumn), idLength, idColumn.stride);
    return this.#ids;
  }

  /** Returns where the object at a position starts in the pack. */
  offsetAt(position: number): number {
    this.#offsets ??= this.#page(this.offsetColumn);
    return this.expandOffset(this.#offsets.uint32(position * this.offsetColumn.stride));
  }

  /** Reads the whole column of 32-bit offsets into a new array. */
  storedOffsets(): Uint32Array {
    const offsets = new Uint32Array(this.count);
    readUint32s(this.source, offsets, this.offsetColumn.start, this.offsetColumn.stride);
    return offsets;
  }

  /** Returns the offset that a value of the offset column stands for. */
  expandOffset(stored: number): number {
    if (stored < LARGE_OFFSET_FLAG || this.version === 1) return stored;
    const row = stored - LARGE_OFFSET_FLAG;
    if (row >= this.#largeCount) {
      const reason = `an offset refers to row ${row} of ${this.#largeCount} 64-bit offsets`;
      throw this.#corrupt("idx-offset", this.#largeStart, reason);
    }
    this.#largeOffsets ??= pageSource(this.source, this.#largeStart, this.#largeCount * 8);
    return readUint64(this.#largeOffsets.load(row * 8, 8), row * 8);
  }

  /** Returns the CRC-32 of the pack entry at a position. Version 1 has none. */
  crcAt(position: number): number | undefined {
    if (this.version === 1) return undefined;
    this.#crcs ??= this.#page(this.#crcColumn());
    return this.#crcs.uint32(position * 4);
  }

  /** Reads the big-endian CRC-32s of many entries into memory that workers can share. */
  *pickCrcs(selection: EntrySelection): Steps<Uint8Array | undefined> {
    return this.version === 1 ? undefined : yield* this.#select(this.#crcColumn(), 4, selection);
  }

  /** Reads the IDs of many entries, back to back, into memory that workers can share. */
  pickIds(selection: EntrySelection): Steps<Uint8Array> {
    return this.#select(this.idColumn, this.idLength, selection);
  }

  /** Reads the checksum of the pack that this index was made for, in hex. */
  packChecksum(): string {
    const { source, idLength } = this;
    return toHex(readFullySync(source, new Uint8Array(idLength), source.size - 2 * idLength));
  }

  #crcColumn(): FileColumn {
    return { start: this.offsetColumn.start - this.count * 4, stride: 4 };
  }

  /** Streams a column whose values have `width` bytes, and keeps only the selected ones. */
  *#select(
    { start, stride }: FileColumn,
    width: number,
    { count, slots }: EntrySelection,
  ): Steps<Uint8Array> {
    const selected = sharedColumn(Uint8Array, count * width);
    const target = viewOf(selected);
    // Touches the new pages in order. Scattered writes would wait for all of them in a single step.
    yield* inRanges(selected.length, (from, to) => selected.fill(0, from, to));
    yield* inRanges(this.count, (from, to) => {
      const range = { start: start + from * stride, stride, width, count: to - from };
      visitRows(this.source, range, (rows, first, end) => {
        copySelected(rows, stride, slots.subarray(from + first, from + end), target, width);
      });
    });
    return selected;
  }

  #page({ start, stride }: FileColumn): PagedBytes {
    return pageSource(this.source, start, this.count * stride);
  }

  #corrupt(code: Code, offset: number, reason: string): CorruptFileError {
    return corruption(code, { file: this.source.name, offset }, reason);
  }
}

function copySelected(
  rows: DataView,
  stride: number,
  slots: Uint32Array,
  target: DataView,
  width: number,
): void {
  for (let row = 0; row < slots.length; row++) {
    if (slots[row] !== 0) copyWords(rows, row * stride, target, (slots[row] - 1) * width, width);
  }
}
