// Looks at the commit-graph, and finds how far it is behind and whether it can be built on.
import type { GraphChain } from "../../commit-graph/chain.ts";
import type { GraphLayer } from "../../commit-graph/layer.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import { sep } from "../../io/paths.ts";
import { blamedLayer, findChecksumFault } from "../../layers/trust.ts";
import type { TaskContext } from "../context.ts";
import { countNewCommits, findRefTargets } from "./new_commits.ts";
import { listsPrunedCommit } from "./pruned.ts";

/** The state of the graph that the repository uses. */
export interface GraphSurvey {
  /** The layers that are the repository's own, and not an alternate's. */
  readonly ownLayers: readonly GraphLayer[];
  /** The commits that the refs reach and the graph lacks. */
  readonly newCommits: number;
  /** Whether the repository's own files are damaged, or list pruned commits. */
  readonly isUnsound: boolean;
}

/** Surveys a graph. It stops counting new commits at `limit`, and does not hash large layers. */
export async function surveyGraph(
  context: TaskContext,
  graph: GraphChain,
  limit: number,
): Promise<GraphSurvey> {
  const isOwn = (file: string) => file.startsWith(context.repo.objectDir + sep);
  const ownLayers = graph.layers.filter((layer) => isOwn(layer.file.name));
  const refs = await findRefTargets(context, graph);
  const newCommits = await countNewCommits(context, graph, refs, limit);
  const isUnsound = graph.faults.some(({ file }) => isOwn(file)) ||
    await hasUnsoundLayer(context, graph, ownLayers, refs.positions);
  return { ownLayers, newCommits, isUnsound };
}

async function hasUnsoundLayer(
  { repo, task }: TaskContext,
  graph: GraphChain,
  layers: readonly GraphLayer[],
  tips: Int32Array,
): Promise<boolean> {
  if (layers.length === 0) return false;
  if (await findChecksumFault(layers, task, CHEAP_TO_HASH) !== undefined) return true;
  try {
    return await task.run(listsPrunedCommit(graph, repo.objects, { first: layers[0].start, tips }));
  } catch (error) {
    if (blamedLayer(error, graph.layers) < 0) throw error;
    return true;
  }
}
