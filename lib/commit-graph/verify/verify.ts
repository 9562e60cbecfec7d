import { checkIdOrder } from "../../chunk/id_chunks.ts";
import type { Finding } from "../../core/finding.ts";
import { type ParallelOptions, Task } from "../../core/task.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { lookUntilSettled } from "../../repository/look_again.ts";
import { internalsOf, type LocalRepository, type Repository } from "../../repository/repository.ts";
import { GraphChain, miscounted, openLayers } from "../chain.ts";
import type { GraphLayer } from "../layer.ts";
import { SHOW_ALL } from "../settings.ts";
import { CommitChecker } from "./commits.ts";
import { checkFilterContent, checkFilterLayout } from "./filters.ts";
import { checkGenerations } from "./generations.ts";

/** Options of {@linkcode verifyCommitGraph}. */
export interface VerifyCommitGraphOptions extends ParallelOptions {
  /** The object directory whose graph to check. The default is the repository's own. */
  objectDir?: string;
  /** Checks just the top layer of a chain. */
  shallow?: boolean;
  /** Also recomputes the changed-path filters, and reports any that would hide a change. */
  deep?: boolean;
}

const BASE_COUNT_OFFSET = 7;

/**
 * Checks a commit-graph's structure and checksums, and each commit against its object. If another
 * process changes the files meanwhile, it looks again.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, verifyCommitGraph, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repository = await openRepository(".");
 * await writeCommitGraph(repository, { from: "reachable", changedPaths: true });
 * assert.deepEqual(await verifyCommitGraph(repository, { deep: true }), []);
 * ```
 *
 * @param repository The repository.
 * @param options Which graph to check, and how thoroughly.
 * @returns All that was found: nothing for a sound graph, or where there is no graph.
 */
export async function verifyCommitGraph(
  repository: Repository,
  options: VerifyCommitGraphOptions = {},
): Promise<Finding[]> {
  const repo = internalsOf(repository);
  return await lookUntilSettled(repo, {
    check: () => checkGraph(repo, options),
    suspectsIn: (findings) => findings.filter(({ severity }) => severity === "error"),
  });
}

async function checkGraph(
  repo: LocalRepository,
  options: VerifyCommitGraphOptions,
): Promise<Finding[]> {
  const task = new Task(options);
  const { threads } = options;
  const objectDir = repo.resolveObjectDir(options.objectDir);
  const found = openLayers(objectDir, repo.objects);
  if (found.layers.length === 0) return found.faults;
  using graph = new GraphChain(found.layers, SHOW_ALL);
  const layers = options.shallow ? graph.layers.slice(-1) : graph.layers;
  // The checks that need no object fill the time that workers take to start, if any do.
  let selfChecks: Promise<Finding[][]> | undefined;
  const checkSelf = () => selfChecks ??= checkLayers(graph, layers, task);
  const expectsAll = layers.length === graph.layers.length;
  const commits = new CommitChecker(graph, repo.objects, {
    task,
    threads,
    expectsAll,
    meanwhile: checkSelf,
  });
  const reports: Finding[][] = [];
  for (const layer of layers) {
    reports.push(await commits.check(layer));
    if (options.deep && layer.filters?.isUsable && checkFilterLayout(layer).length === 0) {
      const context = { repository: repo, settings: layer.filters.settings, threads, task };
      reports.push(await checkFilterContent(graph, layer, commits, context));
    }
  }
  reports.unshift(found.faults, ...await checkSelf());
  task.end();
  return reports.flat();
}

async function checkLayers(
  graph: GraphChain,
  layers: readonly GraphLayer[],
  task: Task,
): Promise<Finding[][]> {
  const reports: Finding[][] = [];
  for (const layer of layers) {
    reports.push(await checkStructure(layer, graph.layers.indexOf(layer), task));
    reports.push(checkFilterLayout(layer), await checkGenerations(graph, layer, task));
  }
  return reports;
}

async function checkStructure(layer: GraphLayer, below: number, task: Task): Promise<Finding[]> {
  const { file } = layer;
  const findings = checkIdOrder(file, layer.ids);
  const wrongChecksum = await checkTrailer(file.source, file.hash, task);
  if (wrongChecksum !== undefined) findings.unshift(wrongChecksum);
  const place = { file: file.name, offset: BASE_COUNT_OFFSET };
  const wrongCount = miscounted(place, file.header.baseCount, below);
  if (wrongCount !== undefined) findings.push(wrongCount);
  return findings;
}
