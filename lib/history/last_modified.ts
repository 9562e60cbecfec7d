import {
  checkOptions,
  Expect,
  type OptionRules,
  requireLimit,
  TASK_RULES,
} from "../core/arguments.ts";
import { failure } from "../core/errors.ts";
import type { TaskOptions } from "../core/task.ts";
import type { Repository } from "../repository/handle.ts";
import { PathListing } from "./paths/listing.ts";
import {
  PATH_RULES,
  type PathOptions,
  type Pathspec,
  readPathspec,
  requirePaths,
  spellPath,
} from "./paths/pathspec.ts";
import { type Query, runQuery } from "./query/query.ts";
import { Trees } from "./query/trees.ts";
import { hasExclusion } from "./revisions/ranges.ts";
import { requireRevision } from "./revisions/resolver.ts";
import { findLastChanges, type LastChange } from "./walks/last_change.ts";

/** Options of {@linkcode lastModified}. */
export interface LastModifiedOptions extends PathOptions, TaskOptions {
  /** The commit to look back from. The default is `HEAD`. */
  revision?: string;
  /**
   * How many levels to descend below each path. A folder at that depth is reported as a whole. The
   * default is no limit, which gives every file.
   */
  maxDepth?: number;
  /** Also reports on the folders that are descended into. */
  showTrees?: boolean;
}

/** A path of the revision, and the commit that last changed it. */
export interface TrackedPath {
  /** Tells this from an {@linkcode UntrackedPath}. */
  readonly status: "tracked";
  /** The path from the top of the repository. */
  readonly path: string;
  /** The path's exact bytes, given only when they are not UTF-8. */
  readonly pathBytes?: Uint8Array;
  /** The commit's ID. */
  readonly commit: string;
  /** The commit's author, as the commit records them. No mailmap is applied. */
  readonly author: { readonly name: string; readonly email: string };
  /** When the change was first made. */
  readonly authorDate: Date;
  /** When the commit was made, which a rebase changes. */
  readonly commitDate: Date;
  /** Whether a shallow clone ends at that commit, so that the real change may be older. */
  readonly shallow: boolean;
}

/** A path that was asked for, but that the revision does not have. */
export interface UntrackedPath {
  /** `in-submodule` if the path's history is in another repository. */
  readonly status: "untracked" | "in-submodule";
  /** The path from the top of the repository. */
  readonly path: string;
  /** The path of the submodule that it is in, if any. */
  readonly submodule?: string;
}

/** The answer in the form that the command line prints from. */
export interface LastModifiedReport {
  /** The tracked paths, in tree order. */
  readonly paths: readonly Uint8Array[];
  /** The commits that last changed them, in the order of the walk. `paths` holds indexes. */
  readonly changes: readonly { commit: string; shallow: boolean; paths: readonly number[] }[];
  readonly untracked: readonly UntrackedPath[];
}

const LAST_MODIFIED_RULES: OptionRules<LastModifiedOptions> = {
  ...TASK_RULES,
  ...PATH_RULES,
  revision: Expect.string,
  maxDepth: Expect.limit,
  showTrees: Expect.boolean,
};

/**
 * Finds the commit that last changed each path, all in one walk, as `git last-modified -r` does.
 *
 * @example
 * ```ts
 * import { lastModified, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * for (const entry of await lastModified(repo, { paths: ["docs"] })) {
 *   if (entry.status === "tracked") console.log(entry.path, entry.authorDate, entry.author.name);
 * }
 * ```
 *
 * @param repository The repository.
 * @param options The revision and the paths. The default is every file of `HEAD`.
 * @returns The tracked paths in tree order, then the requested paths that are not tracked.
 */
export async function lastModified(
  repository: Repository,
  options: LastModifiedOptions = {},
): Promise<(TrackedPath | UntrackedPath)[]> {
  checkLastModifiedOptions(options);
  return await runQuery(repository, "whole", options, async (query) => {
    const { commits } = query;
    const { paths, changes, untracked } = await search(query, options);
    const tracked = new Array<TrackedPath>(paths.length);
    for (const { commit, paths: indexes } of changes) {
      const details = {
        commit: commits.hex(commit),
        ...commits.objects.authorship(commits.id(commit)),
        shallow: commits.isCut(commit),
      };
      for (const i of indexes) {
        tracked[i] = { ...spellPath(paths[i]), status: "tracked", ...details };
      }
    }
    return [...tracked, ...untracked];
  });
}

/** Does what {@linkcode lastModified} does, without reading the commits for their authors. */
export async function reportLastModified(
  repository: Repository,
  options: LastModifiedOptions,
): Promise<LastModifiedReport> {
  checkLastModifiedOptions(options);
  return await runQuery(repository, "whole", options, async (query) => {
    const { commits } = query;
    const found = await search(query, options);
    const changes = found.changes.map(({ commit, paths }) => (
      { commit: commits.hex(commit), shallow: commits.isCut(commit), paths }
    ));
    return { ...found, changes };
  });
}

/**
 * Checks the options. A revision or paths of the wrong type give a `TypeError`, as arguments do.
 */
function checkLastModifiedOptions(options: LastModifiedOptions): void {
  if (options?.revision !== undefined) requireRevision(options.revision);
  requirePaths(options?.paths);
  if (options?.maxDepth !== undefined) requireLimit(options.maxDepth, "maxDepth");
  checkOptions("find the last changes", options, LAST_MODIFIED_RULES);
}

/** Lists the requested paths of the revision, and walks back to the last change of each. */
async function search(
  query: Query,
  options: LastModifiedOptions,
): Promise<{ paths: Uint8Array[]; changes: LastChange[]; untracked: UntrackedPath[] }> {
  const { revision = "HEAD", maxDepth = Infinity, showTrees = false } = options;
  if (hasExclusion([revision])) {
    const message = `Cannot look back from "${revision}": expected one commit, not a range`;
    throw failure("unsupported-revision", message);
  }

  const { commits, resolver } = query;
  const tip = resolver.commit(revision);
  const trees = new Trees(query);
  const pathspec = readPathspec(query, trees, [tip], options);
  const listing = new PathListing(trees, commits.tree(tip), pathspec, { maxDepth, showTrees });
  const changes = await findLastChanges(query, trees, tip, listing.roots);
  return { paths: listing.paths, changes, untracked: findUntracked(listing, pathspec) };
}

/** Lists, once each, the requested paths that the listing did not find. */
function findUntracked(listing: PathListing, pathspec: Pathspec | undefined): UntrackedPath[] {
  const missing = pathspec?.all.filter((request) => !listing.found.has(request)) ?? [];
  const byPath = new Map(missing.map((request) => [request.path, request]));
  return [...byPath.values()].map((request) => {
    const { path } = request;
    const submodule = listing.submodules.get(request);
    return submodule ? { path, status: "in-submodule", submodule } : { path, status: "untracked" };
  });
}
