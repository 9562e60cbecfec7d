// Decides for each commit of a new file whether its filter is copied, computed or left for later.
import type { DataChunk } from "../../chunk/write_file.ts";
import { copyBytes, writeUint32 } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { type FilterSettings, hasSameShape } from "../filters/bloom.ts";
import { computeFilters, type FilterRequest } from "../filters/compute.ts";
import { FILTER_HEADER_SIZE } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import type { LayerContent } from "./encode.ts";
import { AsciiTrees } from "./non_ascii.ts";
import type { WriteContext } from "./plan.ts";
import type { Selection } from "./selection.ts";

/** Filters by row, in one growing array. A row that has none gets length 0. */
class FilterPool {
  readonly #starts: Float64Array;
  readonly #lengths: Uint32Array;
  #bytes: Uint8Array = new Uint8Array(0);
  #used = 0;

  constructor(rows: number) {
    this.#starts = new Float64Array(rows);
    this.#lengths = new Uint32Array(rows);
  }

  set(row: number, filter: Uint8Array): void {
    this.#bytes = withRoom(this.#bytes, this.#used + filter.length);
    copyBytes(filter, 0, this.#bytes, this.#used, filter.length);
    this.#starts[row] = this.#used;
    this.#lengths[row] = filter.length;
    this.#used += filter.length;
  }

  /** Makes chunks BIDX and BDAT, with the filters of some rows in that order. */
  encode(rows: Uint32Array, { version, hashCount, bitsPerEntry }: FilterSettings): DataChunk[] {
    const ends = new Uint8Array(4 * rows.length);
    const data = new Uint8Array(FILTER_HEADER_SIZE + this.#used);
    [version, hashCount, bitsPerEntry].forEach((value, i) => writeUint32(data, 4 * i, value));
    for (let position = 0, end = 0; position < rows.length; position++) {
      const row = rows[position];
      const length = this.#lengths[row];
      copyBytes(this.#bytes, this.#starts[row], data, FILTER_HEADER_SIZE + end, length);
      end += length;
      writeUint32(ends, 4 * position, end);
    }
    return [{ id: "BIDX", data: ends }, { id: "BDAT", data }];
  }
}

/** Gathers the filters of a new file, computing at most `maxNew` unless that is negative. */
export async function planFilters(
  context: WriteContext,
  content: LayerContent,
  settings: FilterSettings,
  maxNew: number,
): Promise<DataChunk[]> {
  const { repo, task } = context;
  const { selection } = content;
  const pool = new FilterPool(selection.table.ids.size);
  const trees = treesOf(selection);
  const sources = context.settings.filterVersion === 0 ? [] : reusableLayers(selection, settings);
  const changesVersion = sources.some((layer) =>
    layer.filters!.settings.version !== settings.version
  );
  const asciiTrees = new AsciiTrees(repo.objects);
  function isSameInBothVersions(row: number): boolean {
    const parentTree = trees.parentTreeOf(row);
    return (parentTree === undefined || asciiTrees.isAscii(parentTree)) &&
      asciiTrees.isAscii(trees.treeOf(row), parentTree);
  }

  const isLimited = maxNew >= 0 && maxNew < content.rows.length;
  const queue = isLimited || changesVersion ? inOrderOfComputing(context, content) : content.rows;
  const wanted = new Uint32Array(isLimited ? maxNew : queue.length);
  let count = 0;
  task.begin("Reusing changed-path filters", queue.length);
  for (const row of queue) {
    const stored = storedFilter(selection, sources, row);
    const mayCompute = count < wanted.length;
    const isReusable = stored !== undefined &&
      (stored.version === settings.version || (mayCompute && isSameInBothVersions(row)));
    if (isReusable) {
      pool.set(row, stored.bytes);
    } else if (mayCompute) {
      wanted[count] = row;
      count++;
    }
    if (task.tick()) await task.pause();
  }

  await computeFilters(
    { ...trees, commits: wanted.subarray(0, count) },
    { repo, settings, threads: context.options.threads, task },
    (row, filter) => pool.set(row, filter),
  );
  return pool.encode(content.rows, settings);
}

/** Gives access to the trees and dates of a selection's commits, by row. */
function treesOf(selection: Selection): Omit<FilterRequest, "commits"> {
  const { table, old } = selection;
  const { idLength } = table.ids;
  function treeOf(row: number): Uint8Array {
    if (!selection.isSelected(row)) return old.treeAt(selection.oldPositionOf(row));
    return table.trees.subarray(row * idLength, (row + 1) * idLength);
  }
  return {
    treeOf,
    parentTreeOf: (row) => table.parentCount(row) === 0 ? undefined : treeOf(table.parent(row, 0)),
    dateOf: (row) => table.dateLow(row),
  };
}

/**
 * Lists the old layers whose filters may be copied. As in Git, they must have the filter version of
 * the newest layer with any.
 */
function reusableLayers({ old }: Selection, settings: FilterSettings): GraphLayer[] {
  const newest = old.layers.findLast((layer) => layer.filters)?.filters?.settings;
  return old.layers.filter(({ filters }) =>
    filters?.isUsable && filters.settings.version === newest?.version &&
    hasSameShape(filters.settings, settings)
  );
}

/** Finds a commit's filter in some old layers, if it was computed there. */
function storedFilter(
  selection: Selection,
  sources: readonly GraphLayer[],
  row: number,
): { bytes: Uint8Array; version: number } | undefined {
  const { ids } = selection.table;
  if (selection.use !== "ignore" && selection.oldPositionOf(row) < 0) return undefined;
  for (let i = sources.length - 1; i >= 0; i--) {
    const position = sources[i].ids.find(ids.ids, row * ids.idLength);
    const filters = sources[i].filters!;
    if (position < 0) continue;
    const bytes = filters.bytesOf(position);
    return bytes.length === 0 ? undefined : { bytes, version: filters.settings.version };
  }
}

/** Orders the rows as Git does when it may compute only a limited number of new filters. */
function inOrderOfComputing({ options }: WriteContext, content: LayerContent): Uint32Array {
  const { selection } = content;
  const { high, low } = content.generations;
  const { table, old } = selection;
  const from = options.from ?? "packs";
  if (from === "packs" || (from !== "reachable" && "packs" in from)) return selection.selected;

  function storedGeneration(row: number): number {
    return selection.oldPositionOf(row) < 0 ? 0 : old.generationAt(selection.oldPositionOf(row));
  }
  const byGeneration = content.withCorrectedDates
    ? (a: number, b: number) => high[a] - high[b] || low[a] - low[b]
    : (a: number, b: number) => storedGeneration(a) - storedGeneration(b);
  const byDate = (a: number, b: number) =>
    table.dateHigh(a) - table.dateHigh(b) || table.dateLow(a) - table.dateLow(b);
  return Uint32Array.from([...content.rows].sort((a, b) => byGeneration(a, b) || byDate(a, b)));
}
