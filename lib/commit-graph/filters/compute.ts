// Shares the computing of changed-path filters out among threads.
import { shareComparisons } from "../../commits/tree_pair_jobs.ts";
import { copyBytes } from "../../core/bytes.ts";
import { sharedColumn } from "../../core/columns.ts";
import { MAX_TREE_DEPTH } from "../../core/limits.ts";
import { orderByKey } from "../../core/sort.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { runJobs } from "../../io/worker_pool.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { FilterSettings } from "./bloom.ts";
import { type FilterInput, filterKernel } from "./kernel.ts";

/** Commits whose filters are wanted, each known by a number of the caller's. */
export interface FilterRequest {
  readonly commits: Uint32Array;
  treeOf(commit: number): Uint8Array;
  /** The tree of the first parent, if there is one. */
  parentTreeOf(commit: number): Uint8Array | undefined;
  dateOf(commit: number): number;
}

/** What computing filters works with. */
export interface FilterContext {
  readonly repo: LocalRepository;
  readonly settings: FilterSettings;
  readonly threads: number | undefined;
  readonly task: Task;
}

/** Computes filters, on workers where that pays, and hands each to `collect` in no fixed order. */
export async function computeFilters(
  request: FilterRequest,
  context: FilterContext,
  collect: (commit: number, filter: Uint8Array) => void,
): Promise<void> {
  const { task } = context;
  const commits = await task.run(inCacheOrder(request));
  const { threads, commitsPerJob, count } = shareComparisons(commits.length, context.threads);
  task.begin("Computing changed-path filters", commits.length);
  const input = await task.run(filterInput({ ...request, commits }, context));
  await runJobs(filterKernel, {
    input: { ...input, commitsPerJob },
    count,
    threads,
    task,
    collect(job, { ends, bytes }): number {
      for (let i = 0; i < ends.length; i++) {
        const start = i === 0 ? 0 : ends[i - 1];
        collect(commits[job * commitsPerJob + i], bytes.subarray(start, ends[i]));
      }
      return ends.length;
    },
  });
}

/** The kernel's input for some commits, as a single job. */
export function* filterInput(request: FilterRequest, context: FilterContext): Steps<FilterInput> {
  const { objects, config } = context.repo;
  const { directories, hash, idLength } = objects;
  const { commits } = request;
  const treePairs = sharedColumn(Uint8Array, 2 * commits.length * idLength);
  yield* inRanges(commits.length, (start, end) => {
    for (let pair = start; pair < end; pair++) {
      const commit = commits[pair];
      const parentTree = request.parentTreeOf(commit);
      const at = 2 * pair * idLength;
      if (parentTree !== undefined) copyBytes(parentTree, 0, treePairs, at, idLength);
      copyBytes(request.treeOf(commit), 0, treePairs, at + idLength, idLength);
    }
  });

  const maxTreeDepth = config.getInteger("core.maxTreeDepth") ?? MAX_TREE_DEPTH;
  const { settings } = context;
  return { directories, hash, settings, maxTreeDepth, treePairs, commitsPerJob: commits.length };
}

/**
 * Sorts commits newest first, which keeps delta bases cached: packs store a tree as a delta on a
 * version that is close to it in time.
 */
function* inCacheOrder({ commits, dateOf }: FilterRequest): Steps<Uint32Array> {
  const dates = new Uint32Array(commits.length).map((_, i) => dateOf(commits[i]));
  return (yield* orderByKey(dates)).reverse().map((i) => commits[i]);
}
