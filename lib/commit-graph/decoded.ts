// Keeps the commits that walks have read from a graph, for the walks that follow. The file has them
// in the order of their IDs, so each step there waits for memory. Here they lie in the order in which
// they were first met, which is nearly that of any later walk.
import { copyBytes, toHex } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { type CorruptFileError, corruption } from "../core/errors.ts";
import type { ChainPosition } from "../layers/chain.ts";
import type { GraphChain } from "./chain.ts";
import type { FilterKey, FilterSettings } from "./filters/bloom.ts";

// The fields of a row in `#fields`, and their number.
const POSITION = 0;
const PARENTS_START = 1;
const PARENT_COUNT = 2;
const FILTER_START = 3;
const FILTER_LENGTH = 4;
const HAS_ID = 5;
const FIELDS = 6;

// The fields of a row in `#times`, and their number.
const DATE = 0;
const GENERATION = 1;
const TIMES = 2;

/** The parent count or the filter length of a commit for which that has not been read yet. */
const UNREAD = -1;

/** Some commits of a graph, a row for each. Each part of a commit is read when it is first needed. */
export class DecodedCommits {
  readonly #graph: GraphChain;
  /** By position: the commit's row plus one, or 0. */
  readonly #rows: Int32Array;
  #size = 0;
  #fields: Int32Array = new Int32Array(0);
  #times: Float64Array = new Float64Array(0);
  #ids: Uint8Array = new Uint8Array(0);
  #parents: Int32Array = new Int32Array(0);
  #parentsUsed = 0;
  #filters: Uint8Array = new Uint8Array(0);
  #filtersUsed = 0;
  readonly #parentPositions: ChainPosition[] = [];

  constructor(graph: GraphChain) {
    this.#graph = graph;
    this.#rows = new Int32Array(graph.count);
  }

  /** Returns the row of the commit at a position, giving it one if it has none. */
  rowAt(position: ChainPosition): number {
    this.#rows[position] ||= this.#add(position) + 1;
    return this.#rows[position] - 1;
  }

  position(row: number): ChainPosition {
    return this.#fields[row * FIELDS + POSITION];
  }

  date(row: number): number {
    return this.#times[row * TIMES + DATE];
  }

  generation(row: number): number {
    return this.#times[row * TIMES + GENERATION];
  }

  /** Counts a commit's parents. Throws a `CorruptFileError` if their records contradict its own. */
  parentCount(row: number): number {
    if (this.#fields[row * FIELDS + PARENT_COUNT] === UNREAD) this.#readParents(row);
    return this.#fields[row * FIELDS + PARENT_COUNT];
  }

  /** Returns the row of a parent, once the parents have been counted. */
  parent(row: number, index: number): number {
    return this.#parents[this.#fields[row * FIELDS + PARENTS_START] + index];
  }

  hex(row: number): string {
    const { idLength } = this.#graph.layers[0].ids;
    if (this.#fields[row * FIELDS + HAS_ID] === 0) {
      this.#ids = withRoom(this.#ids, (row + 1) * idLength);
      copyBytes(this.#graph.idAt(this.position(row)), 0, this.#ids, row * idLength, idLength);
      this.#fields[row * FIELDS + HAS_ID] = 1;
    }
    return toHex(this.#ids, row * idLength, idLength);
  }

  /** Returns the settings of a commit's changed-path filter, if it has one that may be used. */
  filterSettings(row: number): FilterSettings | undefined {
    if (this.#fields[row * FIELDS + FILTER_LENGTH] === UNREAD) this.#readFilter(row);
    if (this.#fields[row * FIELDS + FILTER_LENGTH] === 0) return undefined;
    return this.#graph.layerOf(this.position(row)).filters!.settings;
  }

  /** Returns false if a commit's filter, which has these settings, proves that it lacks a path. */
  mightChange(row: number, key: FilterKey, settings: FilterSettings): boolean {
    const start = this.#fields[row * FIELDS + FILTER_START] >>> 0;
    return key.mightBeIn(
      this.#filters,
      start,
      this.#fields[row * FIELDS + FILTER_LENGTH],
      settings,
    );
  }

  #add(position: ChainPosition): number {
    const row = this.#size;
    if (row * FIELDS === this.#fields.length) {
      this.#fields = withRoom(this.#fields, (row + 1) * FIELDS);
      this.#times = withRoom(this.#times, (row + 1) * TIMES);
    }
    this.#times[row * TIMES + DATE] = this.#graph.dateAt(position);
    this.#times[row * TIMES + GENERATION] = this.#graph.generationAt(position);
    this.#fields[row * FIELDS + POSITION] = position;
    this.#fields[row * FIELDS + PARENT_COUNT] = UNREAD;
    this.#fields[row * FIELDS + FILTER_LENGTH] = UNREAD;
    this.#size++;
    return row;
  }

  #readParents(row: number): void {
    const start = this.#parentsUsed;
    const count = this.#graph.readParents(this.position(row), this.#parentPositions);
    this.#parents = withRoom(this.#parents, start + count);
    for (let i = 0; i < count; i++) {
      const parent = this.rowAt(this.#parentPositions[i]);
      // Walks stop early by trusting that generations fall, which also rules out cycles.
      if (!(this.generation(parent) < this.generation(row))) throw this.#generationError(row);
      this.#parents[start + i] = parent;
    }
    this.#parentsUsed += count;
    this.#fields[row * FIELDS + PARENTS_START] = start;
    this.#fields[row * FIELDS + PARENT_COUNT] = count;
  }

  #readFilter(row: number): void {
    const position = this.position(row);
    const layer = this.#graph.layerOf(position);
    const filter = this.#graph.filtersOf(layer)?.bytesOf(position - layer.start);
    this.#fields[row * FIELDS + FILTER_START] = this.#filtersUsed;
    this.#fields[row * FIELDS + FILTER_LENGTH] = filter?.length ?? 0;
    if (filter === undefined) return;
    this.#filters = withRoom(this.#filters, this.#filtersUsed + filter.length);
    copyBytes(filter, 0, this.#filters, this.#filtersUsed, filter.length);
    this.#filtersUsed += filter.length;
  }

  #generationError(row: number): CorruptFileError {
    const position = this.position(row);
    const layer = this.#graph.layerOf(position);
    const reason = `the generation of ${this.hex(row)} is not above that of a parent`;
    return corruption("generation", layer.locate(position - layer.start), reason);
  }
}
