// The task `path-index`: moves the default path index to `HEAD`, with the options that it records.
// A run that does not name the task creates none.
import { failedWith } from "../core/errors.ts";
import { hasRewrittenHistory } from "../history/dates/with_index.ts";
import { countCommits } from "../history/list_commits.ts";
import { PathListing } from "../history/paths/listing.ts";
import { answerIn } from "../history/query/query.ts";
import { Trees } from "../history/query/trees.ts";
import { openPathIndex, pathIndexPath } from "../path-index/open.ts";
import type { PathIndex } from "../path-index/reader.ts";
import { performWrite } from "../path-index/write/write.ts";
import { mayLackTrees } from "../repository/maintenance.ts";
import { fromHex } from "../core/bytes.ts";
import type { TaskContext } from "./context.ts";

/** A write that is due. */
interface Plan {
  /** The ID of `HEAD`. */
  readonly commit: string;
  readonly old: PathIndex | undefined;
}

/** Counts the commits that `HEAD` has and the index lacks. An index that is due counts at least one. */
export async function countBacklog(context: TaskContext, limit: number): Promise<number> {
  const plan = await planWrite(context);
  if (plan === undefined) return 0;
  const { commit, old } = plan;
  const isKnown = old !== undefined && context.repo.objects.has(fromHex(old.commit));
  const revisions = isKnown ? [commit, `^${old.commit}`] : [commit];
  const { count } = await countCommits(context.call, revisions, { maxCount: limit });
  return Math.max(count, 1);
}

/** Brings the index up to date. */
export async function perform(context: TaskContext): Promise<void> {
  const plan = await planWrite(context);
  if (plan === undefined) return;
  const { call, repo, options } = context;
  const { commit, old } = plan;
  try {
    if (options.dryRun) {
      return context.record({
        action: "write-path-index",
        count: await countPaths(context, commit),
      });
    }
    context.lock();
    const rules = {
      follow: old?.follow ?? false,
      ignored: old?.ignoredCommits() ?? new Set<string>(),
    };
    const result = await performWrite(call, { revision: commit, rules, signal: options.signal });
    if (result.written) context.record({ action: "write-path-index", count: result.paths });
  } catch (error) {
    if (!failedWith(error, "missing-object") || !mayLackTrees(repo)) throw error;
    context.note("missing-trees", `Not writing a path index. ${(error as Error).message}`);
  }
}

/**
 * Decides whether to write. It throws for a file too damaged to show its options, since a write
 * would lose them.
 */
async function planWrite(context: TaskContext): Promise<Plan | undefined> {
  const { call, repo, isNamed } = context;
  const old = await openPathIndex(call, pathIndexPath(repo));
  if (old === undefined && !isNamed) return undefined;
  if (hasRewrittenHistory(repo)) {
    context.note("grafts", "Not writing a path index: grafts or replace refs change the history");
    return undefined;
  }
  const commit = repo.refs.resolve("HEAD");
  if (commit === undefined) return undefined;
  // Once the clone has all its history, the guesses that it made while shallow can be replaced.
  const isCurrent = old?.commit === commit &&
    (old.uncertainCount === 0 || repo.shallowCommits() !== undefined);
  return isCurrent ? undefined : { commit, old };
}

/** Counts the files and folders of a commit. */
function countPaths({ call }: TaskContext, commit: string): Promise<number> {
  return answerIn(call, undefined, async (query) => {
    const tree = query.commits.tree(query.resolver.commit(commit));
    const rules = { maxDepth: Infinity, showTrees: true };
    const listing = await query.task.run(PathListing.of(new Trees(query), tree, undefined, rules));
    return listing.paths.length;
  });
}
