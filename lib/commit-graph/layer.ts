import { openIdTable } from "../chunk/id_chunks.ts";
import { openChunkFileSync, type SourceChunkFile } from "../chunk/reader.ts";
import { readUint32, readUint64, toHex, viewOf } from "../core/bytes.ts";
import { type CorruptFileError, corruption, type FileLocation } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { IdTable } from "../core/id_table.ts";
import type { PagedBytes } from "../core/paged_bytes.ts";
import type { ByteSource } from "../io/source.ts";
import type { ChainPosition, Layer, LayerPosition } from "../layers/chain.ts";
import { LayerFilters } from "./filters/stored.ts";
import {
  COMMIT_GRAPH_FORMAT,
  type CommitGraphFormat,
  DATE_HIGH_MASK,
  DATE_LOW,
  FIELDS_SIZE,
  FIRST_PARENT,
  LEVEL_AND_DATE,
  NO_PARENT,
  SECOND_PARENT,
  TOP_BIT,
} from "./format.ts";

/** Offsets below this give corrected dates that a `number` holds exactly. */
const EXACT_OFFSET_LIMIT = 2 ** 52;

/**
 * One commit-graph file, read on demand. An index is a commit's rank in this file; a position also
 * counts the commits of the layers below. Damage that a read meets throws a `CorruptFileError`.
 */
export class GraphLayer implements Layer {
  readonly file: SourceChunkFile<CommitGraphFormat>;
  readonly checksum: string;
  readonly ids: IdTable;
  readonly count: number;
  readonly hasCorrectedDates: boolean;
  readonly filters: LayerFilters | undefined;
  readonly #idLength: number;
  readonly #recordSize: number;
  readonly #records: PagedBytes;
  readonly #edges: PagedBytes;
  readonly #offsets: PagedBytes;
  readonly #largeOffsets: PagedBytes;

  /** Opens a file whose first commit has the position `start`. */
  constructor(
    input: string | Uint8Array | ByteSource,
    hash: HashAlgorithm | undefined,
    readonly start: ChainPosition = 0,
  ) {
    this.file = openChunkFileSync(COMMIT_GRAPH_FORMAT, input, { hash });
    const file = this.file;
    try {
      this.checksum = file.checksumSync();
      this.ids = openIdTable(file);
      this.filters = LayerFilters.of(file);
    } catch (error) {
      file.close();
      throw error;
    }
    this.count = this.ids.count;
    this.hasCorrectedDates = file.chunk("GDA2") !== undefined;
    this.#idLength = this.ids.idLength;
    this.#recordSize = this.#idLength + FIELDS_SIZE;
    this.#records = file.paged("CDAT");
    this.#edges = file.paged("EDGE");
    this.#offsets = file.paged("GDA2");
    this.#largeOffsets = file.paged("GDO2");
  }

  /** The checksums of the layers that this one was written on, oldest first. */
  baseChecksums(): string[] {
    const bytes = this.file.paged("BASE").loadAll();
    const length = this.#idLength;
    return Array.from(
      { length: bytes.length / length },
      (_, i) => toHex(bytes, i * length, length),
    );
  }

  /** Reads the per-commit chunks at once, which is faster for a caller that needs most of them. */
  preload(): void {
    for (const chunk of [this.ids.ids, this.#records, this.#offsets]) chunk.loadAll();
  }

  /** A view of a commit's tree ID. */
  treeAt(index: LayerPosition): Uint8Array {
    const at = index * this.#recordSize;
    return this.#records.load(at, this.#idLength).subarray(at, at + this.#idLength);
  }

  /** A commit's topological level, or 0 in a file from before Git had them. */
  levelAt(index: LayerPosition): number {
    return this.#field(index, LEVEL_AND_DATE) >>> 2;
  }

  /** The low 34 bits of a commit's date. */
  dateAt(index: LayerPosition): number {
    const high = this.#field(index, LEVEL_AND_DATE) & DATE_HIGH_MASK;
    return high * 2 ** 32 + this.#field(index, DATE_LOW);
  }

  /** Writes the positions of a commit's parents into a list, and returns their number. */
  readParents(index: LayerPosition, parents: ChainPosition[]): number {
    const first = this.#field(index, FIRST_PARENT);
    if (first === NO_PARENT) return 0;
    if (first >= this.start + this.count) throw this.#badParent(first, index, FIRST_PARENT);
    parents[0] = first;
    const second = this.#field(index, SECOND_PARENT);
    if (second === NO_PARENT) return 1;
    if (second >= TOP_BIT) return this.#readEdges(index, second - TOP_BIT, parents);
    if (second >= this.start + this.count) throw this.#badParent(second, index, SECOND_PARENT);
    parents[1] = second;
    return 2;
  }

  /** A commit's corrected date, in a layer that has them. Rounded unless `hasExactDates`. */
  correctedDateAt(index: LayerPosition): number {
    const stored = this.#offsets.uint32(4 * index);
    if (stored < TOP_BIT) return this.dateAt(index) + stored;
    const at = this.#largeOffsetAt(index, stored);
    return this.dateAt(index) + readUint64(this.#largeOffsets.bytes, at);
  }

  /** A commit's corrected date in 64-bit arithmetic, which may have wrapped around. */
  exactCorrectedDateAt(index: LayerPosition): bigint {
    const stored = this.#offsets.uint32(4 * index);
    const offset = stored < TOP_BIT
      ? BigInt(stored)
      : viewOf(this.#largeOffsets.bytes).getBigUint64(this.#largeOffsetAt(index, stored));
    return BigInt.asUintN(64, BigInt(this.dateAt(index)) + offset);
  }

  /** Tells whether the file is from before Git 2.19, which wrote 0 for every level. */
  predatesLevels(): boolean {
    return this.count > 0 && this.levelAt(0) === 0;
  }

  /** Tells whether every corrected date fits a `number`. Negative commit dates break that. */
  hasExactDates(): boolean {
    const offsets = this.#largeOffsets.loadAll();
    for (let at = 0; at < offsets.length; at += 8) {
      if (readUint64(offsets, at) >= EXACT_OFFSET_LIMIT) return false;
    }
    return true;
  }

  /** Where a commit's record is: its tree ID, or else one of the fields after it. */
  locate(index: LayerPosition, field?: number): FileLocation {
    const within = field === undefined ? 0 : this.#idLength + field;
    return this.file.chunk("CDAT").locate(index * this.#recordSize + within);
  }

  [Symbol.dispose](): void {
    this.file.close();
  }

  #field(index: LayerPosition, field: number): number {
    const at = index * this.#recordSize + this.#idLength + field;
    return readUint32(this.#records.load(at, 4), at);
  }

  #readEdges(index: LayerPosition, firstRow: number, parents: ChainPosition[]): number {
    const rows = this.#edges.bytes.length / 4;
    for (let row = firstRow, count = 1; row < rows; row++) {
      const edge = this.#edges.uint32(4 * row);
      const parent = edge & ~TOP_BIT;
      if (parent >= this.start + this.count) throw this.#badParent(parent, index, SECOND_PARENT);
      parents[count++] = parent;
      if (edge >= TOP_BIT) return count;
    }
    const reason = `the parents of ${this.ids.hexAt(index)} start at row ${firstRow} of chunk ` +
      `"EDGE", and do not end within its ${rows} rows`;
    throw corruption("edge-range", this.locate(index, SECOND_PARENT), reason);
  }

  #largeOffsetAt(index: LayerPosition, stored: number): number {
    const row = stored - TOP_BIT;
    const rows = this.#largeOffsets.bytes.length / 8;
    if (row >= rows) {
      const reason = `the corrected date of ${this.ids.hexAt(index)} is in row ${row} of chunk ` +
        `"GDO2", which has ${rows} rows`;
      throw corruption(
        "overflow-range",
        this.file.chunk("GDA2")!.locate(4 * index),
        reason,
      );
    }
    this.#largeOffsets.load(8 * row, 8);
    return 8 * row;
  }

  #badParent(position: number, index: LayerPosition, field: number): CorruptFileError {
    const reason = `a parent of ${this.ids.hexAt(index)} has position ${position}, ` +
      `expected less than ${this.start + this.count}`;
    return corruption("parent-range", this.locate(index, field), reason);
  }
}
