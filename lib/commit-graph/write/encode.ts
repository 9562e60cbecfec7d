// Lays a selection of commits out as the chunks of a commit-graph file.
import type { DataChunk } from "../../chunk/write_file.ts";
import { copyWords, encodeUint32s, fromHex, viewOf } from "../../core/bytes.ts";
import { encodeFanout } from "../../core/id_table.ts";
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

/** A file's content, but for its filters. */
export interface LayerContent {
  readonly selection: Selection;
  /** The selected rows, in the order of their IDs. */
  readonly rows: Uint32Array;
  readonly generations: Generations;
  readonly withCorrectedDates: boolean;
  /** The layers that the file goes on top of. */
  readonly base: readonly GraphLayer[];
}

/** The chunks in Git's order, with the filters' chunks in their place. They can be written once. */
export function encodeLayer(
  content: LayerContent,
  filterChunks: readonly DataChunk[],
): DataChunk[] {
  const start = content.base.reduce((count, layer) => count + layer.count, 0);
  const layout = new RecordLayout(content.selection, content.rows, start);
  const edges = encodeEdges(content, layout);
  return [
    { id: "OIDF", data: encodeFanout(countsByFirstByte(content)) },
    idChunk(content, layout),
    commitDataChunk(content, layout, edges.starts),
    ...(content.withCorrectedDates ? correctedDateChunks(content, layout) : []),
    ...unlessEmpty("EDGE", edges.data),
    ...filterChunks,
    ...unlessEmpty("BASE", fromHex(content.base.map((layer) => layer.checksum).join(""))),
  ];
}

function countsByFirstByte({ selection: { table, members } }: LayerContent): Uint32Array {
  const { ids, idLength } = table.ids;
  const counts = new Uint32Array(256);
  for (let i = 0; i < members.length; i++) counts[ids[members[i] * idLength]]++;
  return counts;
}

function idChunk({ selection }: LayerContent, layout: RecordLayout): DataChunk {
  const { ids, idLength } = selection.table.ids;
  const source = viewOf(ids);
  return layout.chunk("OIDL", idLength, (row, target, at) => {
    copyWords(source, row * idLength, target, at, idLength);
  });
}

function commitDataChunk(
  { selection: { table }, generations: { levels } }: LayerContent,
  layout: RecordLayout,
  edgeStarts: ReadonlyMap<number, number>,
): DataChunk {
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

/** Lists the parents of octopus merges from the second on, and says where each row's start. */
function encodeEdges(
  { selection: { table } }: LayerContent,
  layout: RecordLayout,
): { data: Uint8Array; starts: Map<number, number> } {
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

/** A corrected date is stored as its distance from the 34-bit date, modulo 2^64. */
function correctedDateChunks(content: LayerContent, layout: RecordLayout): DataChunk[] {
  const { selection: { table }, generations } = content;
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

/** The size of the buffer that all chunks pass through. A chunk takes one pass per filling. */
const BUFFER_BYTES_PER_COMMIT = 6;
const MIN_BUFFER_SIZE = 2 ** 16;

/** Writes a commit's record at a place in a buffer. */
export type RecordEncoder = (row: number, target: DataView, at: number) => void;

/**
 * Where a new file puts each commit. Its records are made in the order of the table's rows and
 * stored in that of the file: scattered writes do not make the processor wait, as reads would.
 */
export class RecordLayout {
  /** By row: the commit's position in the new file or in its base, or -1. */
  readonly positions: Int32Array;
  readonly #start: number;
  readonly #members: Uint32Array;
  readonly #buffer: Uint8Array;

  /** `rows` are the selection's members in the file's order. Its base has `start` commits. */
  constructor(selection: Selection, rows: Uint32Array, start: number) {
    this.positions = new Int32Array(selection.table.ids.size).fill(-1);
    const positions = this.positions;
    for (let row = 0; start > 0 && row < positions.length; row++) {
      // What was in a layer that is being replaced is either given a new place, or gone.
      if (selection.sourceOf(row) < start) positions[row] = selection.sourceOf(row);
    }
    for (let index = 0; index < rows.length; index++) positions[rows[index]] = start + index;
    this.#start = start;
    this.#members = selection.members;
    this.#buffer = new Uint8Array(Math.max(MIN_BUFFER_SIZE, rows.length * BUFFER_BYTES_PER_COMMIT));
  }

  /** The few members that pass a test, in the order of the file. */
  rowsWhere(test: (row: number) => boolean): number[] {
    const { positions } = this;
    const members = this.#members;
    const found: number[] = [];
    for (let i = 0; i < members.length; i++) if (test(members[i])) found.push(members[i]);
    return found.sort((a, b) => positions[a] - positions[b]);
  }

  /** A chunk with a record of `size` bytes per commit. Each piece is lent until the next. */
  chunk(id: string, size: number, encode: RecordEncoder): DataChunk {
    return { id, size: this.#members.length * size, data: this.#pieces(size, encode) };
  }

  *#pieces(size: number, encode: RecordEncoder): Generator<Uint8Array> {
    const total = this.#members.length;
    const most = Math.floor(this.#buffer.length / size);
    for (let first = 0; first < total; first += most) {
      const count = Math.min(most, total - first);
      this.#fill(this.#start + first, count, size, encode);
      yield this.#buffer.subarray(0, count * size);
    }
  }

  #fill(first: number, count: number, size: number, encode: RecordEncoder): void {
    const { positions } = this;
    const target = viewOf(this.#buffer);
    for (let row = 0; row < positions.length; row++) {
      const index = positions[row] - first;
      // One unsigned comparison, which a negative index fails too, is mispredicted less often.
      if (index >>> 0 < count) encode(row, target, index * size);
    }
  }
}
