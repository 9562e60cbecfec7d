import { threadsFor } from "../io/worker_pool.ts";

const COMPARISONS_PER_THREAD = 1500;

/** A job starts with few delta bases cached, so long jobs are cheaper; short ones share better. */
const MAX_COMPARISONS_PER_JOB = 1024;
const MIN_JOBS_PER_THREAD = 8;

/** How to share out the comparing of some commits' trees with their parents'. */
export function shareComparisons(
  commits: number,
  requestedThreads: number | undefined,
): { threads: number; commitsPerJob: number; count: number } {
  const threads = threadsFor(commits, COMPARISONS_PER_THREAD, requestedThreads);
  const fair = Math.ceil((commits + 1) / (threads * MIN_JOBS_PER_THREAD));
  const commitsPerJob = Math.min(MAX_COMPARISONS_PER_JOB, fair);
  return { threads, commitsPerJob, count: Math.ceil(commits / commitsPerJob) };
}
