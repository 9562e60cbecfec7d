import { shareComparisons } from "../../commits/tree_pair_jobs.ts";
import { copyBytes } from "../../core/bytes.ts";
import { sharedColumn } from "../../core/columns.ts";
import { MAX_TREE_DEPTH } from "../../core/limits.ts";
import { orderByKey } from "../../core/sort.ts";
import type { Task } from "../../core/task.ts";
import { runJobs } from "../../io/worker_pool.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { FilterSettings } from "./bloom.ts";
import { type FilterInput, filterKernel } from "./kernel.ts";

/** Commits whose filters are wanted, each known by a number of the caller's. */
export interface FilterSubjects {
  readonly commits: Uint32Array;
  treeOf(commit: number): Uint8Array;
  /** The tree of the first parent, if there is one. */
  parentTreeOf(commit: number): Uint8Array | undefined;
  dateOf(commit: number): number;
}

/** What computing filters works with. */
export interface FilterContext {
  readonly repository: LocalRepository;
  readonly settings: FilterSettings;
  readonly threads: number | undefined;
  readonly task: Task;
}

/** Computes filters, on workers where that pays, and hands each to `collect` in no fixed order. */
export async function computeFilters(
  subjects: FilterSubjects,
  context: FilterContext,
  collect: (commit: number, filter: Uint8Array) => void,
): Promise<void> {
  const { task } = context;
  const commits = inCacheOrder(subjects);
  const { threads, commitsPerJob, count } = shareComparisons(commits.length, context.threads);
  task.begin("Computing changed-path filters", commits.length);
  await runJobs(filterKernel, {
    input: { ...filterInput({ ...subjects, commits }, context), commitsPerJob },
    count,
    threads,
    task,
    collect(job, { ends, bytes }): number {
      for (let i = 0, start = 0; i < ends.length; start = ends[i++]) {
        collect(commits[job * commitsPerJob + i], bytes.subarray(start, ends[i]));
      }
      return ends.length;
    },
  });
}

/** The kernel's input for some commits, as a single job. */
export function filterInput(subjects: FilterSubjects, context: FilterContext): FilterInput {
  const { objects: { directories, hash, idLength }, config } = context.repository;
  const { commits } = subjects;
  const treePairs = sharedColumn(Uint8Array, 2 * commits.length * idLength);
  commits.forEach((commit, pair) => {
    const parentTree = subjects.parentTreeOf(commit);
    const at = 2 * pair * idLength;
    if (parentTree !== undefined) copyBytes(parentTree, 0, treePairs, at, idLength);
    copyBytes(subjects.treeOf(commit), 0, treePairs, at + idLength, idLength);
  });
  const maxTreeDepth = config.getInteger("core.maxTreeDepth") ?? MAX_TREE_DEPTH;
  const { settings } = context;
  return { directories, hash, settings, maxTreeDepth, treePairs, commitsPerJob: commits.length };
}

/** Newest first, since packs store a tree as a delta on a version that is close to it in time. */
function inCacheOrder({ commits, dateOf }: FilterSubjects): Uint32Array {
  const dates = new Uint32Array(commits.length).map((_, i) => dateOf(commits[i]));
  return orderByKey(dates).reverse().map((i) => commits[i]);
}
