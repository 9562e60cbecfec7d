import { checkOptions, Expect, type OptionRules, requireStrings } from "../core/arguments.ts";
import { beginIteration } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { PathChanges } from "./paths/changes.ts";
import { PATH_RULES, type PathOptions, readPathspec, requirePaths } from "./paths/pathspec.ts";
import { dateAt } from "./query/commit_text.ts";
import { Mailmap, readMailmap } from "./query/mailmap.ts";
import { Query, runQuery } from "./query/query.ts";
import { Trees } from "./query/trees.ts";
import { type CommitDetails, detailsOf } from "./read_commit.ts";
import { findTips } from "./revisions/ranges.ts";
import { scopeOf, type Walk, WALK_RULES, type WalkOptions } from "./walk_options.ts";
import { CommitListing } from "./walks/commit_listing.ts";
import { END, type RevisionWalk, SKIPPED } from "./walks/revision.ts";

/** Options of {@linkcode listCommits} and {@linkcode countCommits}. */
export interface CommitWalkOptions extends WalkOptions, PathOptions {
  /** Gives each listed commit all that `readCommit` gives. That reads every one's object. */
  details?: boolean;
  /** Gives the details the canonical names and addresses from the repository's mailmap. */
  mailmap?: boolean;
}

/** A commit that a walk lists. */
export interface ListedCommit {
  /** The commit's ID. */
  readonly id: string;
  /** When it was committed. */
  readonly commitDate: Date;
  /** `left` if it was reached from the `A` of `A...B`. */
  readonly side: "left" | "right";
  /** Whether a shallow clone lacks its parents, so that it seems to add every file. */
  readonly shallow: boolean;
  /** The IDs of its parents, if `parents` or `details` asks for them. */
  readonly parents?: string[];
}

/** How many commits a walk lists. */
export interface CommitCount {
  /** The sum of the two sides. */
  readonly count: number;
  /** The commits that were reached from the `A` of `A...B`. */
  readonly left: number;
  /** All other commits. */
  readonly right: number;
  /** Whether the history that a shallow clone lacks could change the numbers. */
  readonly shallow: boolean;
}

const COMMIT_WALK_RULES: OptionRules<CommitWalkOptions> = {
  ...WALK_RULES,
  ...PATH_RULES,
  details: Expect.boolean,
  mailmap: Expect.boolean,
};

/**
 * Lists commits with their people, dates and messages, as `git log` does.
 *
 * @example
 * ```ts
 * import { listCommits, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const commits = listCommits(repo, ["main"], { paths: ["README.md"], details: true });
 * for await (const { author, subject } of commits) console.log(author.name, subject);
 * ```
 *
 * @param repository The repository.
 * @param revisions Revisions and ranges, as without `details`.
 * @param options What to narrow the walk to, with `details` set.
 * @returns The commits. The walk goes only as far as they are read.
 */
export function listCommits(
  repository: Repository,
  revisions: readonly string[] | undefined,
  options: CommitWalkOptions & { details: true },
): Walk<ListedCommit & CommitDetails>;
/**
 * Lists commits, the newest first, as `git rev-list` does. With `paths`, it lists the commits that
 * explain those files' present content, as `git log -- <path>` does.
 *
 * @example
 * ```ts
 * import { listCommits, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * for await (const { id, commitDate } of listCommits(repo, ["main"], { paths: ["README.md"] })) {
 *   console.log(id, commitDate);
 * }
 * ```
 *
 * @param repository The repository.
 * @param revisions Revisions, `^A`, `A..B`, `A...B`, `A^@`, `A^!`, `A^-`, `--all`, `--branches`,
 * `--tags`, `--remotes` and `--not`.
 * @param options What to narrow the walk to.
 * @returns The commits. The walk goes only as far as they are read.
 */
export function listCommits(
  repository: Repository,
  revisions?: readonly string[],
  options?: CommitWalkOptions,
): Walk<ListedCommit>;
export function listCommits(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: CommitWalkOptions = {},
): Walk<ListedCommit> {
  checkArguments("list the commits", revisions, options);
  const result = { shallow: false, [Symbol.asyncIterator]: iterate };

  async function* iterate(): AsyncGenerator<ListedCommit> {
    using iteration = await beginIteration(repository, options);
    let delivered = 0;
    // The second try, without the commit-graph, is made only if the graph proves damaged.
    for (const scope of [scopeOf(revisions, options), undefined]) {
      const query = await Query.open(iteration.value, scope);
      try {
        const { task } = query;
        const listing = await startListing(query, revisions, options);
        const { walk } = listing;
        const describe = describerFor(query, walk, options);
        let found = 0;
        for (let commit = listing.next(); commit !== END; commit = listing.next()) {
          if (task.tick()) await task.pause();
          if (commit === SKIPPED) continue;
          found++;
          // A second try passes over what the first one has delivered.
          if (found <= delivered) continue;
          delivered++;
          result.shallow = walk.shallow;
          yield describe(commit);
        }
        result.shallow = walk.shallow;
        return await query.finish();
      } catch (error) {
        await query.blameGraph(error);
      }
    }
  }
  return result;
}

/**
 * Counts the commits that {@linkcode listCommits} would list, as `git rev-list --count` does.
 *
 * @example
 * ```ts
 * import { countCommits, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { left, right } = await countCommits(repo, ["main...dev"]);
 * console.log(`dev is ${right} ahead and ${left} behind`);
 * ```
 *
 * @param repository The repository.
 * @param revisions As for {@linkcode listCommits}.
 * @param options What to narrow the walk to.
 * @returns The number of commits, in all and by side.
 */
export async function countCommits(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: CommitWalkOptions = {},
): Promise<CommitCount> {
  checkArguments("count the commits", revisions, options);
  return await runQuery(repository, scopeOf(revisions, options), options, async (query) => {
    const { task } = query;
    const listing = await startListing(query, revisions, options);
    const { walk } = listing;
    let count = 0;
    let left = 0;
    for (let commit = listing.next(); commit !== END; commit = listing.next()) {
      if (task.tick()) await task.pause();
      if (commit === SKIPPED) continue;
      count++;
      if (walk.isLeft(commit)) left++;
    }
    return { count, left, right: count - left, shallow: walk.shallow };
  });
}

function checkArguments(
  action: string,
  revisions: readonly string[],
  options: CommitWalkOptions,
): void {
  requireStrings(revisions, "use the revisions");
  requirePaths(options?.paths);
  checkOptions(action, options, COMMIT_WALK_RULES);
}

/** Resolves the revisions and paths, and returns a listing that is ready for `next`. */
async function startListing(
  query: Query,
  revisions: readonly string[],
  options: CommitWalkOptions,
): Promise<CommitListing> {
  const tips = await findTips(query, revisions);
  const trees = new Trees(query);
  const tipCommits = tips.map(({ commit }) => commit).filter((commit) => commit !== undefined);
  const pathspec = readPathspec(query, trees, tipCommits, options);
  const changes = pathspec && new PathChanges(query, trees, pathspec);
  return await CommitListing.start(query, tips, options, changes);
}

/** Returns a function that gives as much about a listed commit as the options ask for. */
function describerFor(
  query: Query,
  walk: RevisionWalk,
  options: CommitWalkOptions,
): (commit: number) => ListedCommit {
  const { commits } = query;
  const { details, parents } = options;
  const mailmap = details && options.mailmap ? readMailmap(query) : new Mailmap();
  return (commit) => {
    const listed: ListedCommit = {
      id: commits.hex(commit),
      commitDate: dateAt(commits.date(commit)),
      side: walk.isLeft(commit) ? "left" : "right",
      shallow: commits.isCut(commit),
    };
    if (details) Object.assign(listed, detailsOf(commits, commit, mailmap));
    return parents ? { ...listed, parents: walk.parentIds(commit) } : listed;
  };
}
