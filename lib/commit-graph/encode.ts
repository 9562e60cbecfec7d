// Lays a selection of commits out as the chunks of a commit-graph file.
import type { DataChunk } from "../chunk/write_file.ts";
import { copyWords, encodeUint32s, fromHex, viewOf, writeUint32 } from "../core/bytes.ts";
import { fanoutOfIds } from "../core/id_table.ts";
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

/**
 * The chunks in Git's order, with the filters' chunks in their place. Commits are visited by row and
 * stored by index: scattered writes do not make the processor wait, as scattered reads would.
 */
export function encodeLayer(
  content: LayerContent,
  filterChunks: readonly DataChunk[],
): DataChunk[] {
  const places = placesOf(content), ids = encodeIds(content, places);
  const { idLength } = content.selection.table.ids;
  const { records, octopuses } = encodeCommitData(content, places);
  return [
    { id: "OIDF", data: fanoutOfIds(ids, idLength) },
    { id: "OIDL", data: ids },
    { id: "CDAT", data: records },
    ...(content.withCorrectedDates ? encodeCorrectedDates(content, places) : []),
    ...unlessEmpty("EDGE", encodeEdges(content, places, octopuses, records)),
    ...filterChunks,
    ...unlessEmpty("BASE", fromHex(content.base.map((layer) => layer.checksum).join(""))),
  ];
}

/** Where the new file or its base has each row. */
interface Places {
  /** By row, or -1 for a commit that neither has. */
  readonly positions: Int32Array;
  /** The position of the new file's first commit. */
  readonly start: number;
}

function placesOf({ selection, rows, base }: LayerContent): Places {
  const positions = new Int32Array(selection.table.ids.size).fill(-1);
  if (base.length > 0) {
    for (let row = 0; row < positions.length; row++) positions[row] = selection.sourceOf(row);
  }
  const start = base.reduce((count, layer) => count + layer.count, 0);
  // What was in a layer that is being replaced is either given a new place, or gone.
  for (let row = 0; row < positions.length; row++) if (positions[row] >= start) positions[row] = -1;
  for (let index = 0; index < rows.length; index++) positions[rows[index]] = start + index;
  return { positions, start };
}

function encodeIds({ selection, rows }: LayerContent, { positions, start }: Places): Uint8Array {
  const { ids, idLength } = selection.table.ids, list = new Uint8Array(rows.length * idLength);
  const source = viewOf(ids), target = viewOf(list);
  for (let row = 0; row < positions.length; row++) {
    const index = positions[row] - start;
    if (index >= 0) copyWords(source, row * idLength, target, index * idLength, idLength);
  }
  return list;
}

/** Also gives the indexes of the commits with more than two parents, whose records are unfinished. */
function encodeCommitData(
  { selection: { table }, rows, generations: { levels } }: LayerContent,
  { positions, start }: Places,
): { records: Uint8Array; octopuses: number[] } {
  const { idLength } = table.ids, size = idLength + FIELDS_SIZE, octopuses: number[] = [];
  const records = new Uint8Array(rows.length * size);
  const trees = viewOf(table.trees), view = viewOf(records);
  for (let row = 0; row < positions.length; row++) {
    const index = positions[row] - start;
    if (index < 0) continue;
    const count = table.parentCount(row), at = index * size + idLength;
    if (count > 2) octopuses.push(index);
    copyWords(trees, row * idLength, view, index * size, idLength);
    view.setUint32(at + FIRST_PARENT, count > 0 ? positions[table.parent(row, 0)] : NO_PARENT);
    view.setUint32(at + SECOND_PARENT, count > 1 ? positions[table.parent(row, 1)] : NO_PARENT);
    view.setUint32(at + LEVEL_AND_DATE, levels[row] << 2 | table.dateHigh(row) & DATE_HIGH_MASK);
    view.setUint32(at + DATE_LOW, table.dateLow(row));
  }
  return { records, octopuses };
}

/** Lists the parents of octopus merges from the second on, and points their records at the list. */
function encodeEdges(
  { selection: { table }, rows }: LayerContent,
  { positions }: Places,
  octopuses: readonly number[],
  records: Uint8Array,
): Uint8Array {
  const { idLength } = table.ids, edges: number[] = [];
  for (const index of Uint32Array.from(octopuses).sort()) {
    const row = rows[index], count = table.parentCount(row);
    const at = index * (idLength + FIELDS_SIZE) + idLength + SECOND_PARENT;
    writeUint32(records, at, TOP_BIT | edges.length);
    for (let nth = 1; nth < count; nth++) {
      edges.push(positions[table.parent(row, nth)] | (nth === count - 1 ? TOP_BIT : 0));
    }
  }
  return encodeUint32s(edges);
}

/** A corrected date is stored as its distance from the 34-bit date, modulo 2^64. */
function encodeCorrectedDates(content: LayerContent, { positions, start }: Places): DataChunk[] {
  const { selection: { table }, rows, generations } = content;
  const lowOf = (row: number) => generations.low[row] - table.dateLow(row);
  const highOf = (row: number) =>
    generations.high[row] - (table.dateHigh(row) & DATE_HIGH_MASK) - (lowOf(row) < 0 ? 1 : 0);
  const offsets = new Uint32Array(rows.length), largeHalves: number[] = [];
  for (let row = 0; row < positions.length; row++) {
    const index = positions[row] - start;
    if (index >= 0) offsets[index] = highOf(row) === 0 ? lowOf(row) : TOP_BIT;
  }
  for (let index = 0; index < rows.length; index++) {
    if (offsets[index] < TOP_BIT) continue;
    offsets[index] = TOP_BIT | largeHalves.length / 2;
    largeHalves.push(highOf(rows[index]), lowOf(rows[index]));
  }
  const large = unlessEmpty("GDO2", encodeUint32s(largeHalves));
  return [{ id: "GDA2", data: encodeUint32s(offsets) }, ...large];
}

function unlessEmpty(id: string, data: Uint8Array): DataChunk[] {
  return data.length === 0 ? [] : [{ id, data }];
}
