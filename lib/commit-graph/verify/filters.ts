// Checks a layer's changed-path filters: where they lie, and what they hold.
import { equalBytes } from "../../core/bytes.ts";
import { countUp } from "../../core/columns.ts";
import { errorAt, type Finding, findingFromError, warningAt } from "../../core/finding.ts";
import type { ChainPosition, LayerPosition } from "../../layers/chain.ts";
import type { GraphChain } from "../chain.ts";
import {
  computeFilters,
  type FilterContext,
  filterInput,
  type FilterRequest,
} from "../filters/compute.ts";
import { KeyFinder } from "../filters/kernel.ts";
import type { GraphLayer } from "../layer.ts";

/** Which commits, by position in the graph, have their filters recomputed. */
export interface CommitChoice {
  /** Whether the commit's tree and parents can be relied on. */
  isSound(position: ChainPosition): boolean;
  /** Narrows the check to a sample. */
  isWanted?(position: ChainPosition): boolean;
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
  for (let position = 0; position < count; position++) {
    try {
      filters.lengthOf(position);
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
  const parents: ChainPosition[] = [];
  function firstParentOf(position: LayerPosition): ChainPosition | undefined {
    return layer.readParents(position, parents) === 0 ? undefined : parents[0];
  }
  function canCheck(position: LayerPosition): boolean {
    const inChain = layer.start + position;
    return (commits.isWanted?.(inChain) ?? true) && filters.lengthOf(position) > 0 &&
      commits.isSound(inChain) && commits.isSound(firstParentOf(position) ?? -1);
  }

  const request: FilterRequest = {
    commits: countUp(layer.count).filter(canCheck),
    treeOf: (position) => layer.treeAt(position),
    parentTreeOf(position): Uint8Array | undefined {
      const parent = firstParentOf(position);
      return parent === undefined ? undefined : graph.treeAt(parent);
    },
    dateOf: (position) => layer.dateAt(position),
  };
  const differing: LayerPosition[] = [];
  await computeFilters(request, context, (position, filter) => {
    if (!equalBytes(filter, filters.bytesOf(position))) differing.push(position);
  });
  const suspects = { ...request, commits: Uint32Array.from(differing).sort() };
  return differing.length === 0 ? [] : await explainDifferences(layer, suspects, context);
}

/**
 * Says how each of some filters differs from ours. One that hides no path is sound, and one that
 * hides a path for a reason that Git has gets only a warning.
 */
async function explainDifferences(
  layer: GraphLayer,
  suspects: FilterRequest,
  context: FilterContext,
): Promise<Finding[]> {
  const filters = layer.filters!;
  const input = await context.task.run(filterInput(suspects, context));
  const findings: Finding[] = [];
  using finder = new KeyFinder(input);
  // Where `char` is unsigned, Git's version 1 hashes like version 2.
  using unsignedFinder = new KeyFinder({ ...input, settings: { ...input.settings, version: 2 } });
  for (const [pair, position] of suspects.commits.entries()) {
    const covers = (finder: KeyFinder, withGitlinks: boolean) => {
      finder.find(input.treePairs, pair, withGitlinks);
      return finder.keys.areAllIn(filters.bytesOf(position));
    };
    if (context.task.tick(0)) await context.task.pause();
    if (covers(finder, true)) continue;

    const location = filters.dataChunk.locate(filters.startOf(position));
    const what = `the filter of commit ${layer.ids.hexAt(position)}`;
    if (covers(finder, false)) {
      findings.push(warningAt(location, "filter-submodule", `${what} leaves out a submodule`));
    } else if (input.settings.version === 1 && covers(unsignedFinder, false)) {
      const message = `${what} hashes non-ASCII paths as a CPU with unsigned characters does`;
      findings.push(warningAt(location, "filter-unsigned-char", message));
    } else {
      findings.push(errorAt(location, "filter-content", `${what} would hide a changed path`));
    }
  }
  return findings;
}
