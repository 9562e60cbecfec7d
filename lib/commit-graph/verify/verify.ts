import { checkOptions, Expect, type OptionRules, PARALLEL_RULES } from "../../core/arguments.ts";
import type { Finding } from "../../core/finding.ts";
import type { ParallelOptions, Task } from "../../core/task.ts";
import { verifyIndex } from "../../layers/verify.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { checkBaseCount, describeGraphIn, type GraphChain, openGraphChain } from "../chain.ts";
import type { GraphLayer } from "../layer.ts";
import { CommitChecker } from "./commits.ts";
import { checkFilterContent, checkFilterLayout } from "./filters.ts";
import { checkGenerations } from "./generations.ts";

/** Options of {@linkcode verifyCommitGraph}. */
export interface VerifyCommitGraphOptions extends ParallelOptions {
  /** The object directory whose graph to check. The default is the repository's own. */
  objectDir?: string;
  /** Checks only the top layer of a chain. */
  shallow?: boolean;
  /** Also recomputes the changed-path filters, and reports any that would hide a change. */
  deep?: boolean;
}

/** What one call of `verifyCommitGraph` works with. */
interface VerifyContext {
  readonly repo: LocalRepository;
  readonly task: Task;
  readonly options: VerifyCommitGraphOptions;
}

const VERIFY_RULES: OptionRules<VerifyCommitGraphOptions> = {
  ...PARALLEL_RULES,
  objectDir: Expect.string,
  shallow: Expect.boolean,
  deep: Expect.boolean,
};

/** Where the header has the number of base layers. */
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
 * using repo = await openRepository(".");
 * await writeCommitGraph(repo, { from: "reachable", changedPaths: true });
 * assert.deepEqual(await verifyCommitGraph(repo, { deep: true }), []);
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
  checkOptions("verify a commit-graph", options, VERIFY_RULES);
  using call = await beginCall(repository, options);
  const { repo, task } = call;
  const objectDir = repo.resolveObjectDir(options.objectDir);
  const context = { repo, task, options };
  return await verifyIndex<GraphLayer, GraphChain>(repo.objects, {
    objectDir,
    index: describeGraphIn(objectDir, repo.objects),
    open: () => openGraphChain(objectDir, repo.objects),
    topLayerOnly: options.shallow,
    checkLayers: (graph, layers, checkFiles) => checkLayers(context, graph, layers, checkFiles),
    checkAlone: checkFilterLayout,
    isSuspect: ({ severity }) => severity === "error",
  }, task);
}

/** Checks some layers' records and commits, and with `deep` the content of their filters. */
async function checkLayers(
  { repo, task, options }: VerifyContext,
  graph: GraphChain,
  layers: readonly GraphLayer[],
  checkFiles: () => Promise<unknown>,
): Promise<Finding[]> {
  const { threads, deep } = options;
  // The checks that need no object fill the time that workers take to start, if any do.
  let recordFindings: Promise<Finding[]> | undefined;
  function checkWithoutObjects(): Promise<Finding[]> {
    recordFindings ??= checkFiles().then(() => checkRecords(graph, layers, task));
    return recordFindings;
  }

  const commits = new CommitChecker(graph, repo.objects, {
    task,
    threads,
    expectsAll: layers.length === graph.layers.length,
    meanwhile: checkWithoutObjects,
  });
  const groups: Finding[][] = [];
  for (const layer of layers) {
    groups.push(await commits.check(layer));
    if (deep && layer.filters?.isUsable && checkFilterLayout(layer).length === 0) {
      const context = { repo, settings: layer.filters.settings, threads, task };
      groups.push(await checkFilterContent(graph, layer, commits, context));
    }
  }
  return [await checkWithoutObjects(), ...groups].flat();
}

/** Checks the layers' base counts, filter offsets and generation numbers. */
async function checkRecords(
  graph: GraphChain,
  layers: readonly GraphLayer[],
  task: Task,
): Promise<Finding[]> {
  const groups: Finding[][] = [];
  for (const layer of layers) {
    const { name, header } = layer.file;
    const location = { file: name, offset: BASE_COUNT_OFFSET };
    const wrongCount = checkBaseCount(location, header.baseCount, graph.layers.indexOf(layer));
    if (wrongCount !== undefined) groups.push([wrongCount]);
    groups.push(checkFilterLayout(layer), await checkGenerations(graph, layer, task));
  }
  return groups.flat();
}
