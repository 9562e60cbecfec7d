import { openIdTable } from "../chunk/id_chunks.ts";
import { openChunkFileSync, type SourceChunkFile } from "../chunk/reader.ts";
import { readUint32, readUint64, toHex, viewOf } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { type CorruptFileError, corruption, type FileLocation } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { IdTable } from "../core/id_table.ts";
import type { PagedBytes } from "../core/paged_bytes.ts";
import type { Steps } from "../core/steps.ts";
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
 * One commit-graph file, read on demand. It takes positions of its own, but gives parents by their
 * positions in the chain. Damage that a read meets throws a `CorruptFileError`.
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
  #passing = new Uint8Array(0);

  /** Opens a file whose first commit has the position `start`. */
  constructor(
    input: string | Uint8Array | ByteSource,
    hash: HashAlgorithm | undefined,
    readonly start: ChainPosition = 0,
  ) {
    const file = openChunkFileSync(COMMIT_GRAPH_FORMAT, input, { hash });
    this.file = file;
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

  /** Reads the per-commit chunks whole, which is faster for a caller that needs most of them. */
  *preload(): Steps<void> {
    for (const chunk of [this.ids.ids, this.#records, this.#offsets]) yield* chunk.loadInSteps();
  }

  /** A view of a commit's tree ID. */
  treeAt(position: LayerPosition): Uint8Array {
    const at = position * this.#recordSize;
    return this.#records.load(at, this.#idLength).subarray(at, at + this.#idLength);
  }

  /** A commit's topological level, or 0 in a file from before Git had them. */
  levelAt(position: LayerPosition): number {
    return this.#field(position, LEVEL_AND_DATE) >>> 2;
  }

  /** The low 34 bits of a commit's date. */
  dateAt(position: LayerPosition): number {
    const high = this.#field(position, LEVEL_AND_DATE) & DATE_HIGH_MASK;
    return high * 2 ** 32 + this.#field(position, DATE_LOW);
  }

  /** Writes the positions of a commit's parents into a list, and returns their number. */
  readParents(position: LayerPosition, parents: ChainPosition[]): number {
    const first = this.#field(position, FIRST_PARENT);
    if (first === NO_PARENT) return 0;
    if (first >= this.start + this.count) throw this.#badParent(first, position, FIRST_PARENT);
    parents[0] = first;

    const second = this.#field(position, SECOND_PARENT);
    if (second === NO_PARENT) return 1;
    if (second >= TOP_BIT) return this.#readEdges(position, second - TOP_BIT, parents);
    if (second >= this.start + this.count) throw this.#badParent(second, position, SECOND_PARENT);
    parents[1] = second;
    return 2;
  }

  /**
   * Adds one to `counts` at each parent of the commits from `start` up to `end`. Their records pass
   * through one buffer, because getting memory for all takes longer than reading them.
   */
  countChildren(start: LayerPosition, end: LayerPosition, counts: Uint32Array): void {
    const size = this.#recordSize;
    this.#passing = withRoom(this.#passing, (end - start) * size);
    this.#records.readInto(this.#passing.subarray(0, (end - start) * size), start * size);
    const records = viewOf(this.#passing);
    const limit = this.start + this.count;
    const parents: ChainPosition[] = [];
    for (let position = start; position < end; position++) {
      const at = (position - start) * size + this.#idLength;
      const first = records.getUint32(at + FIRST_PARENT);
      const second = records.getUint32(at + SECOND_PARENT);
      if (first < limit && (second < limit || second === NO_PARENT)) {
        counts[first]++;
        if (second < limit) counts[second]++;
      } else {
        const parentCount = this.readParents(position, parents);
        for (let nth = 0; nth < parentCount; nth++) counts[parents[nth]]++;
      }
    }
  }

  /**
   * A commit's corrected date, in a layer that has them. It may be rounded unless `hasExactDates`.
   */
  correctedDateAt(position: LayerPosition): number {
    const stored = this.#offsets.uint32(4 * position);
    if (stored < TOP_BIT) return this.dateAt(position) + stored;
    const at = this.#largeOffsetAt(position, stored);
    return this.dateAt(position) + readUint64(this.#largeOffsets.bytes, at);
  }

  /** A commit's corrected date in 64-bit arithmetic, which may have wrapped around. */
  exactCorrectedDateAt(position: LayerPosition): bigint {
    const stored = this.#offsets.uint32(4 * position);
    const offset = stored < TOP_BIT
      ? BigInt(stored)
      : viewOf(this.#largeOffsets.bytes).getBigUint64(this.#largeOffsetAt(position, stored));
    return BigInt.asUintN(64, BigInt(this.dateAt(position)) + offset);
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
  locate(position: LayerPosition, field?: number): FileLocation {
    const within = field === undefined ? 0 : this.#idLength + field;
    return this.file.chunk("CDAT").locate(position * this.#recordSize + within);
  }

  [Symbol.dispose](): void {
    this.file.close();
  }

  #field(position: LayerPosition, field: number): number {
    const at = position * this.#recordSize + this.#idLength + field;
    return readUint32(this.#records.load(at, 4), at);
  }

  /** Reads an octopus merge's parents after the first from EDGE. Returns the number of all. */
  #readEdges(position: LayerPosition, firstRow: number, parents: ChainPosition[]): number {
    const rows = this.#edges.bytes.length / 4;
    for (let row = firstRow, count = 1; row < rows; row++) {
      const edge = this.#edges.uint32(4 * row);
      const parent = edge & ~TOP_BIT;
      if (parent >= this.start + this.count) throw this.#badParent(parent, position, SECOND_PARENT);
      parents[count] = parent;
      count++;
      if (edge >= TOP_BIT) return count;
    }
    const reason = `the parents of ${this.ids.hexAt(position)} start at row ${firstRow} of chunk ` +
      `"EDGE", and do not end within its ${rows} rows`;
    throw corruption("edge-range", this.locate(position, SECOND_PARENT), reason);
  }

  /** Loads the row of GDO2 that a value of GDA2 points to, and returns where it starts. */
  #largeOffsetAt(position: LayerPosition, stored: number): number {
    const row = stored - TOP_BIT;
    const rows = this.#largeOffsets.bytes.length / 8;
    if (row >= rows) {
      const reason =
        `the corrected date of ${this.ids.hexAt(position)} is in row ${row} of chunk ` +
        `"GDO2", which has ${rows} rows`;
      throw corruption("overflow-range", this.file.chunk("GDA2")!.locate(4 * position), reason);
    }
    this.#largeOffsets.load(8 * row, 8);
    return 8 * row;
  }

  #badParent(parent: ChainPosition, position: LayerPosition, field: number): CorruptFileError {
    const reason = `a parent of ${this.ids.hexAt(position)} has position ${parent}, ` +
      `expected less than ${this.start + this.count}`;
    return corruption("parent-range", this.locate(position, field), reason);
  }
}
