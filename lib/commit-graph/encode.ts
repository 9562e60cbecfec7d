// Lays a selection of commits out as the chunks of a commit-graph file.
import type { DataChunk } from "../chunk/write_file.ts";
import { copyBytes, fromHex, viewOf, writeUint32 } from "../core/bytes.ts";
import { encodeFanout } from "../core/id_table.ts";
import type { Task } from "../core/task.ts";
import {
  DATE_HIGH_MASK,
  DATE_LOW,
  FIELDS_SIZE,
  FIRST_PARENT,
  LEVEL_AND_DATE,
  NO_PARENT,
  SECOND_PARENT,
  TOP_BIT,
} from "./format.ts";
import type { Generations } from "./generations.ts";
import type { GraphLayer } from "./layer.ts";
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

const ROWS_PER_PIECE = 4096;

/** The chunks in Git's order, with the filters' chunks in their place. */
export function encodeLayer(
  content: LayerContent,
  filterChunks: readonly DataChunk[],
  task: Task,
): DataChunk[] {
  const { selection, rows, base } = content, { ids } = selection.table;
  const positions = positionsOf(content), edges = encodeEdges(content, positions);
  const firstBytes = new Uint32Array(256);
  for (const row of rows) firstBytes[ids.ids[row * ids.idLength]]++;

  function streamed(id: string, recordSize: number, write: RecordWriter): DataChunk {
    return { id, size: rows.length * recordSize, data: pieces(rows, recordSize, write, task) };
  }

  return [
    { id: "OIDF", data: encodeFanout(firstBytes) },
    streamed("OIDL", ids.idLength, (row, piece, at) => {
      copyBytes(ids.ids, row * ids.idLength, piece, at, ids.idLength);
    }),
    streamed("CDAT", ids.idLength + FIELDS_SIZE, commitDataWriter(content, positions)),
    ...(content.withCorrectedDates ? encodeCorrectedDates(content) : []),
    ...unlessEmpty("EDGE", edges),
    ...filterChunks,
    ...unlessEmpty("BASE", fromHex(base.map((layer) => layer.checksum).join(""))),
  ];
}

type RecordWriter = (row: number, piece: Uint8Array, at: number) => void;

async function* pieces(
  rows: Uint32Array,
  recordSize: number,
  write: RecordWriter,
  task: Task,
): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < rows.length; start += ROWS_PER_PIECE) {
    yield encodePiece(rows.subarray(start, start + ROWS_PER_PIECE), recordSize, write);
    if (task.tick(0)) await task.pause();
  }
}

function encodePiece(rows: Uint32Array, recordSize: number, write: RecordWriter): Uint8Array {
  const piece = new Uint8Array(rows.length * recordSize);
  for (let i = 0; i < rows.length; i++) write(rows[i], piece, i * recordSize);
  return piece;
}

/** By row: where the new file or its base has the commit. */
function positionsOf({ selection, rows, base }: LayerContent): Int32Array {
  const positions = new Int32Array(selection.table.ids.size);
  if (base.length > 0) {
    for (let row = 0; row < positions.length; row++) positions[row] = selection.sourceOf(row);
  }
  const start = base.reduce((count, layer) => count + layer.count, 0);
  for (let index = 0; index < rows.length; index++) positions[rows[index]] = start + index;
  return positions;
}

/** Must be called for the rows in order, because it counts the rows of EDGE. */
function commitDataWriter(content: LayerContent, positions: Int32Array): RecordWriter {
  const { table } = content.selection, { idLength } = table.ids, { levels } = content.generations;
  let edgeRows = 0;
  return (row, piece, at) => {
    const count = table.parentCount(row), fields = at + idLength;
    const first = count > 0 ? positions[table.parent(row, 0)] : NO_PARENT;
    let second = count > 1 ? positions[table.parent(row, 1)] : NO_PARENT;
    if (count > 2) {
      second = TOP_BIT | edgeRows;
      edgeRows += count - 1;
    }
    copyBytes(table.trees, row * idLength, piece, at, idLength);
    writeUint32(piece, fields + FIRST_PARENT, first);
    writeUint32(piece, fields + SECOND_PARENT, second);
    writeUint32(
      piece,
      fields + LEVEL_AND_DATE,
      levels[row] << 2 | table.dateHigh(row) & DATE_HIGH_MASK,
    );
    writeUint32(piece, fields + DATE_LOW, table.dateLow(row));
  };
}

function encodeEdges(
  { selection: { table }, rows }: LayerContent,
  positions: Int32Array,
): Uint8Array {
  const edges: number[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index], count = table.parentCount(row);
    for (let nth = 1; count > 2 && nth < count; nth++) {
      edges.push(positions[table.parent(row, nth)] | (nth === count - 1 ? TOP_BIT : 0));
    }
  }
  return encodeWords(edges);
}

/** A corrected date is stored as its distance from the 34-bit date, modulo 2^64. */
function encodeCorrectedDates(
  { selection: { table }, rows, generations }: LayerContent,
): DataChunk[] {
  const offsets = new Uint8Array(4 * rows.length),
    view = viewOf(offsets),
    largeHalves: number[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index], low = generations.low[row] - table.dateLow(row);
    const high = generations.high[row] - (table.dateHigh(row) & DATE_HIGH_MASK) - (low < 0 ? 1 : 0);
    const isSmall = high === 0 && low >>> 0 < TOP_BIT;
    view.setUint32(4 * index, isSmall ? low : TOP_BIT | largeHalves.length / 2);
    if (!isSmall) largeHalves.push(high, low);
  }
  return [{ id: "GDA2", data: offsets }, ...unlessEmpty("GDO2", encodeWords(largeHalves))];
}

function encodeWords(words: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(4 * words.length);
  words.forEach((word, index) => writeUint32(bytes, 4 * index, word));
  return bytes;
}

function unlessEmpty(id: string, data: Uint8Array): DataChunk[] {
  return data.length === 0 ? [] : [{ id, data }];
}
