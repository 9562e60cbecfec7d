import { equalBytes } from "../../core/bytes.ts";
import { countUp } from "../../core/columns.ts";
import { errorAt, type Finding, findingFromError, warningAt } from "../../core/finding.ts";
import type { GraphChain } from "../chain.ts";
import {
  computeFilters,
  type FilterContext,
  filterInput,
  type FilterSubjects,
} from "../filters/compute.ts";
import { KeyFinder } from "../filters/kernel.ts";
import type { GraphLayer } from "../layer.ts";

/** Which commits, by position in the graph, have their filters recomputed. */
export interface CommitChoice {
  /** Whether the commit's tree and parents can be relied on. */
  isSound(position: number): boolean;
  /** Narrows the check to a sample. */
  isWanted?(position: number): boolean;
}

/** Checks that a layer's filters have known settings, and lie back to back in their chunk. */
export function checkFilterLayout({ file, filters, count }: GraphLayer): Finding[] {
  if (filters === undefined) {
    const lone = file.chunk("BIDX") ?? file.chunk("BDAT");
    const message = 'the file has just one of the chunks "BIDX" and "BDAT"';
    return lone === undefined ? [] : [errorAt(lone.locate(), "filter-chunks", message)];
  }
  const { dataChunk, settings } = filters;
  const findings: Finding[] = [];
  if (!filters.isUsable) {
    const message = `filters of version ${settings.version} with ${settings.hashCount} hashes ` +
      `and ${settings.bitsPerEntry} bits per path are of no known kind`;
    findings.push(errorAt(dataChunk.locate(), "filter-settings", message));
  }
  for (let index = 0; index < count; index++) {
    try {
      filters.lengthOf(index);
    } catch (error) {
      findings.push(findingFromError(error));
    }
  }
  const end = filters.startOf(count);
  if (end < dataChunk.size) {
    const message = `the filters end at ${end}, but the chunk has ${dataChunk.size} bytes`;
    findings.push(errorAt(dataChunk.locate(end), "filter-offset", message));
  }
  return findings;
}

/** Recomputes a layer's filters, and reports the stored ones that lack a changed path. */
export async function checkFilterContent(
  graph: GraphChain,
  layer: GraphLayer,
  commits: CommitChoice,
  context: FilterContext,
): Promise<Finding[]> {
  const filters = layer.filters!;
  const parents: number[] = [];
  function firstParentOf(index: number): number | undefined {
    return layer.readParents(index, parents) === 0 ? undefined : parents[0];
  }
  const subjects: FilterSubjects = {
    commits: countUp(layer.count).filter((index) =>
      (commits.isWanted?.(layer.start + index) ?? true) && filters.lengthOf(index) > 0 &&
      commits.isSound(layer.start + index) &&
      commits.isSound(firstParentOf(index) ?? -1)
    ),
    treeOf: (index) => layer.treeAt(index),
    parentTreeOf: (index) =>
      firstParentOf(index) === undefined ? undefined : graph.treeAt(parents[0]),
    dateOf: (index) => layer.dateAt(index),
  };
  const differing: number[] = [];
  await computeFilters(subjects, context, (index, filter) => {
    if (!equalBytes(filter, filters.bytesOf(index))) differing.push(index);
  });
  const suspects = { ...subjects, commits: Uint32Array.from(differing).sort() };
  return differing.length === 0 ? [] : await explainDifferences(layer, suspects, context);
}

/** A filter may differ from ours and hide nothing, or hide a path for a reason that Git has. */
async function explainDifferences(
  layer: GraphLayer,
  suspects: FilterSubjects,
  context: FilterContext,
): Promise<Finding[]> {
  const filters = layer.filters!;
  const input = filterInput(suspects, context);
  const findings: Finding[] = [];
  using finder = new KeyFinder(input);
  // Where `char` is unsigned, Git's version 1 hashes like version 2.
  using unsignedFinder = new KeyFinder({ ...input, settings: { ...input.settings, version: 2 } });
  for (const [pair, index] of suspects.commits.entries()) {
    const covers = (finder: KeyFinder, withGitlinks: boolean) => {
      finder.find(input.treePairs, pair, withGitlinks);
      return finder.keys.areAllIn(filters.bytesOf(index));
    };
    if (context.task.tick(0)) await context.task.pause();
    if (covers(finder, true)) continue;
    const place = filters.dataChunk.locate(filters.startOf(index));
    const subject = `the filter of commit ${layer.ids.hexAt(index)}`;
    if (covers(finder, false)) {
      findings.push(warningAt(place, "filter-submodule", `${subject} leaves out a submodule`));
    } else if (input.settings.version === 1 && covers(unsignedFinder, false)) {
      const message = `${subject} hashes non-ASCII paths as a CPU with unsigned characters does`;
      findings.push(warningAt(place, "filter-unsigned-char", message));
    } else {
      findings.push(errorAt(place, "filter-content", `${subject} would hide a changed path`));
    }
  }
  return findings;
}
