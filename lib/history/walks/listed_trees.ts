// Lists or counts the tags, trees and blobs of a walk whose commits are known, on several threads
// where that pays.
import type { Task } from "../../core/task.ts";
import type { Query } from "../query/query.ts";
import type { Tip } from "../revisions/ranges.ts";
import { type NamedObject, ObjectWalk } from "./object.ts";

/** The trees of fewer commits than this are not worth setting up jobs. */
const MIN_COMMITS_FOR_JOBS = 200;

/** What a revision walk has found. */
export interface WalkedCommits {
  readonly query: Query;
  readonly tips: readonly Tip[];
  readonly listed: readonly number[];
  /** The excluded commits next to the listed ones. */
  readonly edge: readonly number[];
  readonly threads: number | undefined;
}

/** Yields the objects in Git's order, in runs. Each run must be gone through before the next. */
export async function* objectsInOrder(
  walked: WalkedCommits,
): AsyncGenerator<Iterable<NamedObject>> {
  const { query, listed, threads } = walked;
  const objects = await walkPastExcluded(walked);
  yield objects.ofTips(wantedTips(walked));
  if (!isWorthJobs(walked)) {
    yield objects.ofCommits(listed);
    return;
  }
  const { searchTrees } = await import("./tree_search.ts");
  for await (const { found, commits } of searchTrees(query, listed, threads)) {
    yield found ? objects.ofFound(found) : objects.ofCommits(commits);
  }
}

/** Counts the same objects. */
export async function countInAnyOrder(walked: WalkedCommits): Promise<number> {
  const { query, listed, threads } = walked;
  if (isWorthJobs(walked)) {
    const { markAdditions } = await import("./tree_additions.ts");
    const objects = await walkPastExcluded(walked);
    const excludedCount = objects.seenCount;
    await countEach(objects.ofTips(wantedTips(walked)), query.task);
    if (await markAdditions(query, objects, listed, threads)) {
      return objects.seenCount - excludedCount;
    }
  }
  const objects = await walkPastExcluded(walked);
  await query.task.run(objects.requireCommits(listed));
  const ofTips = await countEach(objects.ofTips(wantedTips(walked)), query.task);
  return ofTips + await countEach(objects.ofCommits(listed), query.task);
}

/** Starts a walk that has seen the objects of the excluded tips, and of the commits at the edge. */
async function walkPastExcluded({ query, tips, edge }: WalkedCommits): Promise<ObjectWalk> {
  const objects = new ObjectWalk(query);
  await countEach(objects.ofTips(tips.filter(({ excluded }) => excluded), false), query.task);
  await countEach(objects.ofCommits(edge, false), query.task);
  return objects;
}

function wantedTips({ tips }: WalkedCommits): Tip[] {
  return tips.filter(({ excluded }) => !excluded);
}

/** Tells whether there are enough commits for jobs, and no replace refs, which jobs ignore. */
function isWorthJobs({ query, listed }: WalkedCommits): boolean {
  return listed.length >= MIN_COMMITS_FOR_JOBS && query.commits.objects.replacements.isEmpty;
}

/** Goes through some objects, which marks them as seen, and returns their number. */
async function countEach(objects: Iterable<NamedObject>, task: Task): Promise<number> {
  let count = 0;
  for (const _ of objects) {
    count++;
    if (task.tick(0)) await task.pause();
  }
  return count;
}
