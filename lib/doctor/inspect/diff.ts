import { checkOptions } from "../../core/arguments.ts";
import { Task } from "../../core/task.ts";
import { type Decoder, piecesOf } from "./decoder.ts";
import { INSPECT_RULES, openDecoder } from "./detect.ts";
import type { ChunkRow, InspectedChunk, InspectOptions } from "./types.ts";

/** How two files differ. Each pair has the first file's side, then the second's. */
export interface FileDifference {
  /** Whether the files have the same bytes. */
  readonly same: boolean;
  /** The offset of the first byte that differs. Absent if the files are the same. */
  readonly offset?: number;
  /** The header fields that differ. `format` is among them if the formats do. */
  readonly header: Readonly<Record<string, readonly (number | string | undefined)[]>>;
  /** The chunks that differ, in file order. */
  readonly chunks: readonly ChunkDifference[];
}

/** How a chunk differs between two files. */
export interface ChunkDifference {
  /** The chunk's ID. */
  readonly id: string;
  /** Its size in each file, or `undefined` where it is absent. */
  readonly sizes: readonly (number | undefined)[];
  /** The first byte that differs, from the chunk's start. Absent if only one file has the chunk. */
  readonly start?: number;
  /** The record that holds that byte in each file, or `undefined` where the chunk has ended. */
  readonly records: readonly (ChunkRow | undefined)[];
}

/**
 * Compares two files chunk by chunk, and finds the first record that differs in each.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { diffChunkFiles, openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const graph = `${repo.objectDir}/info/commit-graph`, before = await Deno.makeTempFile();
 * await writeCommitGraph(repo, { changedPaths: false });
 * await Deno.writeFile(before, await Deno.readFile(graph));
 * await writeCommitGraph(repo, { changedPaths: true });
 *
 * const { chunks } = await diffChunkFiles(before, graph);
 * assert.deepEqual(chunks.map(({ id }) => id), ["BIDX", "BDAT"]);
 * await Deno.remove(before);
 * ```
 *
 * @param first One file's path.
 * @param second The other's.
 * @param options Further formats to recognize.
 * @returns What differs.
 */
export async function diffChunkFiles(
  first: string,
  second: string,
  options: InspectOptions = {},
): Promise<FileDifference> {
  checkOptions("compare the files", options, INSPECT_RULES);
  using a = openDecoder(first, options);
  using b = openDecoder(second, options);
  const sides = [a.decoder, b.decoder];
  const task = new Task(options);
  const wholes = sides.map(({ source }) => ({ id: "", offset: 0, size: source.size }));
  const offset = await firstDifference(sides, wholes, task);
  const chunks: ChunkDifference[] = [];
  if (offset === undefined) return { same: true, header: {}, chunks };
  for (const id of new Set(sides.flatMap(({ chunks }) => chunks.map(({ id }) => id)))) {
    const difference = await compareChunk(sides, id, task);
    if (difference !== undefined) chunks.push(difference);
  }
  return { same: false, offset, header: compareHeaders(sides), chunks };
}

function compareHeaders(sides: readonly Decoder[]): FileDifference["header"] {
  const [a, b] = sides.map(({ format, header }): Decoder["header"] => ({ format, ...header }));
  const differing = Object.keys({ ...a, ...b }).filter((name) => a[name] !== b[name]);
  return Object.fromEntries(differing.map((name) => [name, [a[name], b[name]]]));
}

async function compareChunk(
  sides: readonly Decoder[],
  id: string,
  task: Task,
): Promise<ChunkDifference | undefined> {
  const pair = sides.map(({ chunks }) => chunks.find((chunk) => chunk.id === id));
  const sizes = pair.map((chunk) => chunk?.size);
  if (!pair.every((chunk) => chunk !== undefined)) return { id, sizes, records: [] };
  const start = await firstDifference(sides, pair, task);
  if (start === undefined) return undefined;
  const records = pair.map((chunk, side) =>
    Iterator.from(sides[side].rows(chunk, start))
      .find(({ offset, size }) => offset + size > chunk.offset + start)
  );
  return { id, sizes, start, records };
}

/** Returns the offset of the first byte in which two ranges differ, counted from their starts. */
async function firstDifference(
  sides: readonly Decoder[],
  [a, b]: readonly InspectedChunk[],
  task: Task,
): Promise<number | undefined> {
  const size = Math.min(a.size, b.size);
  const others = piecesOf(sides[1].source, { ...b, size });
  let start = 0;
  for (const piece of piecesOf(sides[0].source, { ...a, size })) {
    const other = others.next().value!;
    for (let at = 0; at < piece.length; at++) if (piece[at] !== other[at]) return start + at;
    start += piece.length;
    if (task.tick(0)) await task.pause();
  }
  return a.size === b.size ? undefined : size;
}
