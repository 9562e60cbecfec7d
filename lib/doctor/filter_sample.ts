// Recomputes a few of a graph's filters. A writer that hashes wrongly does so in every commit.
import { openLayers } from "../commit-graph/chain.ts";
import { Graph } from "../commit-graph/graph.ts";
import { SHOW_ALL } from "../commit-graph/settings.ts";
import { checkFilterContent } from "../commit-graph/verify_filters.ts";
import { GitchunkError } from "../core/errors.ts";
import type { Finding } from "../core/finding.ts";
import type { Checkup } from "./checkup.ts";

const SAMPLE_SIZE = 256;

/** Checks a sample of the filters of a graph that is otherwise sound. */
export async function sampleFilters(
  { repo, task }: Checkup,
  objectDir: string,
): Promise<Finding[]> {
  using graph = new Graph(openLayers(objectDir, repo.objects).layers, SHOW_ALL);
  // Commits are in the order of their IDs, so even steps give a random sample.
  const step = Math.ceil(graph.count / SAMPLE_SIZE);
  const choice = { isSound: () => true, isWanted: (position: number) => position % step === 0 };
  const findings: Finding[] = [];
  try {
    for (const layer of graph.layers) {
      if (!layer.filters?.isUsable) continue;
      const context = { repository: repo, settings: layer.filters.settings, threads: 1, task };
      findings.push(...await checkFilterContent(graph, layer, choice, context));
    }
  } catch (error) {
    // A tree that cannot be read, as in a partial clone, says nothing against the filters.
    if (!(error instanceof GitchunkError)) throw error;
  }
  task.end();
  return findings;
}
