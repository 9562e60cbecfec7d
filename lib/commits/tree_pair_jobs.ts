import { threadsFor } from "../io/worker_pool.ts";

/** A thread is worth starting for this many comparisons. */
const COMPARISONS_PER_THREAD = 1500;

/** The longest job. A job starts with few delta bases cached, so long jobs are cheaper. */
const MAX_COMPARISONS_PER_JOB = 1024;

/** Jobs are made shorter until each thread gets this many, so that the threads end together. */
const MIN_JOBS_PER_THREAD = 8;

/**
 * Splits the comparing of commits' trees with their parents' into `count` jobs for some threads.
 */
export function shareComparisons(
  commits: number,
  requestedThreads: number | undefined,
): { threads: number; commitsPerJob: number; count: number } {
  const threads = threadsFor(commits, COMPARISONS_PER_THREAD, requestedThreads);
  const fair = Math.ceil((commits + 1) / (threads * MIN_JOBS_PER_THREAD));
  const commitsPerJob = Math.min(MAX_COMPARISONS_PER_JOB, fair);
  return { threads, commitsPerJob, count: Math.ceil(commits / commitsPerJob) };
}
