// Counts what a commit-graph file holds, and checks what can be checked without the objects.
import { LEVEL_AND_DATE, MAX_LEVEL } from "../../commit-graph/format.ts";
import type { GraphLayer } from "../../commit-graph/layer.ts";
import { checkFilterLayout } from "../../commit-graph/verify/filters.ts";
import { errorAt, type Finding, findingFromError } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { CommitGraphStatistics } from "./types.ts";

/** A filter of this one byte matches no path: the commit changes nothing. */
const EMPTY_FILTER = 0;
/** A filter of this one byte matches every path: the commit changes too many to list. */
const FULL_FILTER = 0xff;

/** Reads every record of a layer, to count its commits and filters and to check them. */
export async function graphStatistics(
  layer: GraphLayer,
  task: Task,
): Promise<{ statistics: CommitGraphStatistics; findings: Finding[] }> {
  const findings = checkFilterLayout(layer);
  const parents: number[] = [];
  const filters = findings.length === 0 ? countFilters(layer) : undefined;
  let roots = 0;
  let merges = 0;
  let octopuses = 0;
  let highestLevel = 0;
  let oldest = Infinity;
  let newest = 0;

  await task.run(layer.preload());
  task.begin("Reading commits", layer.count);
  for (let index = 0; index < layer.count; index++) {
    highestLevel = Math.max(highestLevel, layer.levelAt(index));
    oldest = Math.min(oldest, layer.dateAt(index));
    newest = Math.max(newest, layer.dateAt(index));
    try {
      const count = layer.readParents(index, parents);
      if (count === 0) roots++;
      if (count > 1) merges++;
      if (count > 2) octopuses++;
      if (layer.hasCorrectedDates) layer.correctedDateAt(index);
      const fault = checkLevel(layer, index, parents, count);
      if (fault !== undefined) findings.push(fault);
    } catch (error) {
      findings.push(findingFromError(error));
    }
    if (task.tick()) await task.pause();
  }

  const { count: commits, hasCorrectedDates } = layer;
  const dates = commits > 0 ? [oldest, newest] as const : undefined;
  const shape = { commits, roots, merges, octopuses, highestLevel, dates };
  return { statistics: { kind: "commit-graph", ...shape, hasCorrectedDates, filters }, findings };
}

/** Counts a layer's filters. Throws a `CorruptFileError` if an offset is wrong. */
export function countFilters({ filters, count }: GraphLayer): CommitGraphStatistics["filters"] {
  if (filters === undefined) return undefined;
  let present = 0;
  let empty = 0;
  let tooLarge = 0;
  for (let index = 0; index < count; index++) {
    const length = filters.lengthOf(index);
    const only = length === 1 ? filters.bytesOf(index)[0] : -1;
    if (length > 0) present++;
    if (only === EMPTY_FILTER) empty++;
    if (only === FULL_FILTER) tooLarge++;
  }
  return { ...filters.settings, present, empty, tooLarge };
}

/**
 * Checks that a commit's level is above its parents', which rules out a cycle. The files of early
 * Gits have no levels.
 */
function checkLevel(
  layer: GraphLayer,
  index: number,
  parents: readonly number[],
  count: number,
): Finding | undefined {
  const level = layer.levelAt(index);
  if (level === 0 || level === MAX_LEVEL) return undefined;
  for (let nth = 0; nth < count; nth++) {
    const parent = parents[nth] - layer.start;
    if (parent < 0 || layer.levelAt(parent) < level) continue;
    const message = `commit ${layer.ids.hexAt(index)} has level ${level}, ` +
      `expected more than its parent's ${layer.levelAt(parent)}`;
    return errorAt(layer.locate(index, LEVEL_AND_DATE), "level", message);
  }
}
