// Finds what the trees of a long list of commits reach, in no order. A tree may then be compared
// with its parent's, which is closer to it than any that a listing has already seen.
import { additionsKernel } from "../../bitmap/write/additions_kernel.ts";
import { shareComparisons } from "../../commits/tree_pair_jobs.ts";
import { sharedColumn } from "../../core/columns.ts";
import { GitchunkError, MissingObjectError } from "../../core/errors.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import { runJobs } from "../../io/worker_pool.ts";
import type { Query } from "../query/query.ts";
import { maxTreeDepth } from "../query/trees.ts";
import type { ObjectWalk } from "./object.ts";

/**
 * Marks all that the commits' trees reach as seen, and tells whether that went without a fault. If
 * not, the walk is of no more use, and only a walk in order can tell whether the fault matters.
 * This knows nothing of replace refs.
 */
export async function markAdditions(
  query: Query,
  objects: ObjectWalk,
  listed: readonly number[],
  threads: number | undefined,
): Promise<boolean> {
  const { repo, task } = query;
  const { directories, hash } = repo.objects;
  const { commitsPerJob, ...jobs } = shareComparisons(listed.length, threads);
  const pairs = await task.run(pairsOf(query, listed));
  try {
    await runJobs(additionsKernel, {
      ...jobs,
      input: { directories, hash, ...pairs, commitsPerJob, maxDepth: maxTreeDepth(repo) },
      task,
      meanwhile: () => task.run(objects.requireCommits(listed)),
      *collect(_job, batch): Steps<number> {
        for (const id of batch.missing.values()) throw new MissingObjectError(id, repo.objectDir);
        yield* objects.mark(batch);
        return batch.types.length;
      },
    });
    return true;
  } catch (error) {
    task.throwIfAborted();
    if (!(error instanceof GitchunkError)) throw error;
    return false;
  }
}

/**
 * Pairs each commit's tree with one later in the list, its first parent's if possible. The last has
 * none, so the additions of all cover each tree whole.
 */
function* pairsOf(
  { commits, repo }: Query,
  listed: readonly number[],
): Steps<{ trees: Uint8Array; pairs: Int32Array }> {
  const { idLength } = repo.objects;
  const trees = sharedColumn(Uint8Array, listed.length * idLength);
  const pairs = sharedColumn(Int32Array, 2 * listed.length);
  const indexes = new Int32Array(commits.size);
  for (let index = 0; index < listed.length; index++) indexes[listed[index]] = index;
  yield* inRanges(listed.length, (start, end) => {
    for (let index = start; index < end; index++) {
      const commit = listed[index];
      const parent = commits.parentCount(commit) > 0 ? indexes[commits.parent(commit, 0)] : 0;
      const next = index + 1 < listed.length ? index + 1 : -1;
      trees.set(commits.tree(commit), index * idLength);
      pairs[2 * index] = parent > index ? parent : next;
      pairs[2 * index + 1] = index;
    }
  }, COSTLY_ITEMS_PER_STEP);
  return { trees, pairs };
}
