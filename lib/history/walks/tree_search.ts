// Has several threads find what the trees of a long list of commits reach, in the order of a listing.
import { shareComparisons } from "../../commits/tree_pair_jobs.ts";
import { sharedColumn } from "../../core/columns.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import { runJobs } from "../../io/worker_pool.ts";
import type { Query } from "../query/query.ts";
import { maxTreeDepth } from "../query/trees.ts";
import { type FoundObjects, type TreesInput, treesKernel } from "./trees_kernel.ts";

/** The most commits whose objects are held at once. */
const COMMITS_PER_ROUND = 2 ** 17;

/** A run of the listed commits, and what their trees reach, unless that is left to the caller. */
export interface SearchedRun {
  readonly commits: readonly number[];
  readonly found?: FoundObjects;
}

/** Yields the commits in runs, in their order. It knows nothing of replace refs. */
export async function* searchTrees(
  query: Query,
  listed: readonly number[],
  threads: number | undefined,
): AsyncGenerator<SearchedRun> {
  const { repo, task } = query;
  const { directories, hash } = repo.objects;
  const shared = { directories, hash, maxDepth: maxTreeDepth(repo) };
  const roundLength = Math.ceil(listed.length / Math.ceil(listed.length / COMMITS_PER_ROUND));
  for (let start = 0; start < listed.length; start += roundLength) {
    const round = listed.slice(start, start + roundLength);
    const { commitsPerJob, ...jobs } = shareComparisons(round.length, threads);
    const runs: SearchedRun[] = [];
    await runJobs(treesKernel, {
      ...jobs,
      input: { ...shared, ...await task.run(rootsOf(query, round)), rootsPerJob: commitsPerJob },
      task,
      collect(job, found): number {
        runs[job] = { commits: round.slice(job * commitsPerJob, (job + 1) * commitsPerJob), found };
        return found?.types.length ?? 0;
      },
    });
    yield* runs;
  }
}

/** Gathers some commits' trees. A tree is most like that of a commit whose first parent has it. */
function* rootsOf(
  { commits, repo }: Query,
  listed: readonly number[],
): Steps<Pick<TreesInput, "roots" | "similar">> {
  const { idLength } = repo.objects;
  const roots = sharedColumn(Uint8Array, listed.length * idLength);
  const similar = sharedColumn(Int32Array, listed.length);
  const lastChild = new Int32Array(commits.size).fill(-1);
  yield* inRanges(listed.length, (start, end) => {
    for (let index = start; index < end; index++) {
      const commit = listed[index];
      roots.set(commits.tree(commit), index * idLength);
      similar[index] = lastChild[commit];
      for (let nth = 0; nth < commits.parentCount(commit); nth++) {
        const parent = commits.parent(commit, nth);
        if (nth === 0 || lastChild[parent] < 0) lastChild[parent] = index;
      }
    }
  }, COSTLY_ITEMS_PER_STEP);
  return { roots, similar };
}
