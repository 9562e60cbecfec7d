// Lays a selection of commits out as the chunks of a commit-graph file.
import type { DataChunk } from "../../chunk/write_file.ts";
import { copyWords, encodeUint32s, fromHex, viewOf } from "../../core/bytes.ts";
import { encodeFanout } from "../../core/id_table.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import {
  DATE_HIGH_MASK,
  DATE_LOW,
  FIELDS_SIZE,
  FIRST_PARENT,
  LEVEL_AND_DATE,
  NO_PARENT,
  SECOND_PARENT,
  TOP_BIT,
} from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import type { Generations } from "./generations.ts";
import type { Selection } from "./selection.ts";

/** Sizes the buffer that all chunks pass through. Each filling of it takes a pass over the rows. */
const BUFFER_BYTES_PER_COMMIT = 6;

/** The least size of that buffer. */
const MIN_BUFFER_SIZE = 2 ** 16;

/** What goes into a new file, apart from its filters. */
export interface LayerContent {
  readonly selection: Selection;
  /** The selected rows, in the order of their IDs. */
  readonly rows: Uint32Array;
  readonly generations: Generations;
  readonly withCorrectedDates: boolean;
  /** The layers that the file goes on top of. */
  readonly base: readonly GraphLayer[];
}

/**
 * Makes the chunks in Git's order, with those of the filters among them. They can be written once.
 */
export function encodeLayer(
  content: LayerContent,
  filterChunks: readonly DataChunk[],
): DataChunk[] {
  const start = content.base.reduce((count, layer) => count + layer.count, 0);
  const layout = new RecordLayout(content.selection, content.rows, start);
  const edges = encodeEdges(content, layout);
  const dateChunks = content.withCorrectedDates ? correctedDateChunks(content, layout) : [];
  return [
    { id: "OIDF", data: encodeFanout(countsByFirstByte(content)) },
    idChunk(content, layout),
    commitDataChunk(content, layout, edges.starts),
    ...dateChunks,
    ...unlessEmpty("EDGE", edges.data),
    ...filterChunks,
    ...unlessEmpty("BASE", fromHex(content.base.map((layer) => layer.checksum).join(""))),
  ];
}

function countsByFirstByte({ selection }: LayerContent): Uint32Array {
  const { table, selected } = selection;
  const { ids, idLength } = table.ids;
  const counts = new Uint32Array(256);
  for (let i = 0; i < selected.length; i++) counts[ids[selected[i] * idLength]]++;
  return counts;
}

function idChunk({ selection }: LayerContent, layout: RecordLayout): DataChunk {
  const { ids, idLength } = selection.table.ids;
  const source = viewOf(ids);
  return layout.chunk("OIDL", idLength, (row, target, at) => {
    copyWords(source, row * idLength, target, at, idLength);
  });
}

/** Makes chunk CDAT. `edgeStarts` says where in EDGE each octopus merge has its parents. */
function commitDataChunk(
  { selection, generations }: LayerContent,
  layout: RecordLayout,
  edgeStarts: ReadonlyMap<number, number>,
): DataChunk {
  const { table } = selection;
  const { levels } = generations;
  const { idLength } = table.ids;
  const trees = viewOf(table.trees);
  const { positions } = layout;
  return layout.chunk("CDAT", idLength + FIELDS_SIZE, (row, target, start) => {
    const count = table.parentCount(row);
    const at = start + idLength;
    copyWords(trees, row * idLength, target, start, idLength);
    target.setUint32(at + FIRST_PARENT, count > 0 ? positions[table.parent(row, 0)] : NO_PARENT);
    target.setUint32(at + SECOND_PARENT, count > 1 ? positions[table.parent(row, 1)] : NO_PARENT);
    if (count > 2) target.setUint32(at + SECOND_PARENT, TOP_BIT | edgeStarts.get(row)!);
    target.setUint32(at + LEVEL_AND_DATE, levels[row] << 2 | table.dateHigh(row) & DATE_HIGH_MASK);
    target.setUint32(at + DATE_LOW, table.dateLow(row));
  });
}

/**
 * Makes chunk EDGE, of octopus merges' parents after the first, and says where each list starts.
 */
function encodeEdges(
  { selection }: LayerContent,
  layout: RecordLayout,
): { data: Uint8Array; starts: Map<number, number> } {
  const { table } = selection;
  const edges: number[] = [];
  const starts = new Map<number, number>();
  for (const row of layout.rowsWhere((row) => table.parentCount(row) > 2)) {
    const count = table.parentCount(row);
    starts.set(row, edges.length);
    for (let nth = 1; nth < count; nth++) {
      edges.push(layout.positions[table.parent(row, nth)] | (nth === count - 1 ? TOP_BIT : 0));
    }
  }
  return { data: encodeUint32s(edges), starts };
}

/**
 * Makes chunks GDA2 and GDO2. They store a corrected date as its distance from the 34-bit date,
 * modulo 2^64, which is worked out here in halves.
 */
function correctedDateChunks(content: LayerContent, layout: RecordLayout): DataChunk[] {
  const { generations } = content;
  const { table } = content.selection;
  const lowOf = (row: number) => generations.low[row] - table.dateLow(row);
  const highOf = (row: number) =>
    generations.high[row] - (table.dateHigh(row) & DATE_HIGH_MASK) - (lowOf(row) < 0 ? 1 : 0);
  const isLarge = (row: number) => highOf(row) !== 0 || lowOf(row) >>> 0 >= TOP_BIT;

  const large = layout.rowsWhere(isLarge);
  const numbers = new Map(large.map((row, n) => [row, n]));
  const offsets = layout.chunk("GDA2", 4, (row, target, at) => {
    target.setUint32(at, isLarge(row) ? TOP_BIT | numbers.get(row)! : lowOf(row));
  });
  const largeHalves = large.flatMap((row) => [highOf(row), lowOf(row)]);
  return [offsets, ...unlessEmpty("GDO2", encodeUint32s(largeHalves))];
}

function unlessEmpty(id: string, data: Uint8Array): DataChunk[] {
  return data.length === 0 ? [] : [{ id, data }];
}

/** Writes a commit's record at an offset in a buffer. */
type RecordEncoder = (row: number, target: DataView, at: number) => void;

/**
 * Where a new file puts each commit. Its records are made in the order of the table's rows and
 * stored in that of the file: scattered writes do not make the processor wait, as reads would.
 */
class RecordLayout {
  /** By row: the commit's position in the new file or in its base, or -1. */
  readonly positions: Int32Array;
  readonly #start: ChainPosition;
  readonly #selected: Uint32Array;
  readonly #buffer: Uint8Array;

  /** `rows` are the selected ones, in the file's order. Its base has `start` commits. */
  constructor(selection: Selection, rows: Uint32Array, start: ChainPosition) {
    const positions = new Int32Array(selection.table.ids.size).fill(-1);
    for (let row = 0; start > 0 && row < positions.length; row++) {
      // What was in a layer that is being replaced is either given a new position, or gone.
      if (selection.oldPositionOf(row) < start) positions[row] = selection.oldPositionOf(row);
    }
    for (let position = 0; position < rows.length; position++) {
      positions[rows[position]] = start + position;
    }

    this.positions = positions;
    this.#start = start;
    this.#selected = selection.selected;
    this.#buffer = new Uint8Array(Math.max(MIN_BUFFER_SIZE, rows.length * BUFFER_BYTES_PER_COMMIT));
  }

  /** Lists the selected rows that pass a test, in the order of the file. It is meant for few. */
  rowsWhere(test: (row: number) => boolean): number[] {
    const { positions } = this;
    const selected = this.#selected;
    const found: number[] = [];
    for (let i = 0; i < selected.length; i++) if (test(selected[i])) found.push(selected[i]);
    return found.sort((a, b) => positions[a] - positions[b]);
  }

  /** Makes a chunk with a record of `size` bytes per commit. Each piece is valid until the next. */
  chunk(id: string, size: number, encode: RecordEncoder): DataChunk {
    return { id, size: this.#selected.length * size, data: this.#pieces(size, encode) };
  }

  *#pieces(size: number, encode: RecordEncoder): Generator<Uint8Array> {
    const total = this.#selected.length;
    const most = Math.floor(this.#buffer.length / size);
    for (let first = 0; first < total; first += most) {
      const count = Math.min(most, total - first);
      this.#fill(this.#start + first, count, size, encode);
      yield this.#buffer.subarray(0, count * size);
    }
  }

  /** Fills the buffer with the records of `count` commits from a position on. */
  #fill(first: ChainPosition, count: number, size: number, encode: RecordEncoder): void {
    const { positions } = this;
    const target = viewOf(this.#buffer);
    for (let row = 0; row < positions.length; row++) {
      const nth = positions[row] - first;
      // One unsigned comparison, which a negative number fails too, is mispredicted less often.
      if (nth >>> 0 < count) encode(row, target, nth * size);
    }
  }
}
