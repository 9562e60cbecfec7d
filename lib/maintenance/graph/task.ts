// The task `commit-graph`: adds a layer for the commits that the graph lacks.
import { findGraphChain, type GraphChain } from "../../commit-graph/chain.ts";
import { graphSettings, obstacleTo, SHOW_ALL } from "../../commit-graph/settings.ts";
import type { WriteCommitGraphOptions } from "../../commit-graph/write/options.ts";
import { failedWith } from "../../core/errors.ts";
import { mayHavePromisorRemote, mayLackTrees } from "../../repository/maintenance.ts";
import type { TaskContext } from "../context.ts";
import { surveyGraph } from "./survey.ts";

/** Counts the commits that the refs reach and the graph lacks. An unsound graph is always due. */
export async function countBacklog(context: TaskContext, limit: number): Promise<number> {
  const { repo } = context;
  if (obstacleTo(repo, graphSettings(repo)) !== undefined) return 0;
  using graph = findGraphChain(repo.objects, SHOW_ALL);
  const { newCommits, isUnsound } = await surveyGraph(context, graph, limit);
  return isUnsound ? limit : newCommits;
}

/** Brings the graph up to date. */
export async function perform(context: TaskContext): Promise<void> {
  const { repo, options } = context;
  const obstacle = obstacleTo(repo, graphSettings(repo));
  if (obstacle !== undefined) {
    return context.note(obstacle.reason, `Not writing a commit-graph: ${obstacle.explanation}`);
  }

  const plan = await planWrite(context);
  if (plan === undefined) return;
  if (options.dryRun) return recordWrite(context, plan.commits, plan.options);
  context.lock();
  try {
    await write(context, plan.options);
  } catch (error) {
    if (!plan.options.changedPaths || !failedWith(error, "missing-object")) throw error;
    // If it is a commit that is missing, this fails too.
    await write(context, { ...plan.options, maxNewFilters: 0 });
    const message = `Not computing changed-path filters. ${(error as Error).message}`;
    if (mayHavePromisorRemote(repo, repo.objectDir)) context.note("missing-trees", message);
    else context.report({ code: "missing-object", message });
  }
}

/** Decides how to write, unless the graph is up to date. Only a dry run counts all new commits. */
async function planWrite(
  context: TaskContext,
): Promise<{ commits: number; options: WriteCommitGraphOptions } | undefined> {
  const { repo, options } = context;
  using graph = findGraphChain(repo.objects, SHOW_ALL);
  const limit = options.dryRun ? Infinity : 1;
  const { ownLayers, newCommits, isUnsound } = await surveyGraph(context, graph, limit);
  const filters = filterOptions(context, graph);
  const lacksFilters = filters.changedPaths && !context.isNamed &&
    ownLayers.some((layer) => layer.filters === undefined);
  if (newCommits === 0 && !lacksFilters && !isUnsound) return undefined;

  // A chain on an alternate's layers would break whenever the alternate merges them.
  const wouldBorrow = !context.isNamed && ownLayers.length < graph.layers.length;
  const replaces = lacksFilters || isUnsound || wouldBorrow;
  const commits = newCommits + (replaces ? graph.count : 0);
  return { commits, options: { ...filters, split: replaces ? "replace" : true } };
}

/** Decides on changed-path filters. Without `changedPaths`, those that are there are kept. */
function filterOptions(context: TaskContext, graph: GraphChain): WriteCommitGraphOptions {
  const { repo } = context;
  const hasFilters = graph.layers.at(-1)?.filters !== undefined;
  if (mayLackTrees(repo)) {
    const message = "Not computing changed-path filters: this partial clone may lack trees";
    context.note("missing-trees", message);
    return hasFilters ? { maxNewFilters: 0 } : { changedPaths: false };
  }
  const isWanted = repo.config.getBoolean("commitGraph.changedPaths") ?? !context.isNamed;
  const isShown = graphSettings(repo).filterVersion !== 0;
  return isShown && (isWanted || hasFilters) ? { changedPaths: true } : {};
}

async function write(context: TaskContext, options: WriteCommitGraphOptions): Promise<void> {
  const { writeCommitGraph } = await import("../../commit-graph/write/write.ts");
  const { threads, signal } = context.options;
  const request = { ...options, from: "reachable", threads, signal } as const;
  const result = await writeCommitGraph(context.call, request);
  if (result.written) recordWrite(context, result.commits, options);
}

function recordWrite(context: TaskContext, count: number, options: WriteCommitGraphOptions): void {
  const hasFilters = options.changedPaths && options.maxNewFilters !== 0;
  context.record({ action: "write-commit-graph", count, with: hasFilters ? "filters" : undefined });
}
