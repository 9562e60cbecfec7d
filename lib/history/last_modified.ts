import {
  checkOptions,
  Expect,
  type OptionRules,
  requireLimit,
  rule,
  TASK_RULES,
} from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";
import { beginCall } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { type Answer, authorshipOf } from "./dates/answers.ts";
import { inWalkOrder } from "./dates/order.ts";
import { DATE_RULES, type DateOptions, STRING_OR_STRINGS } from "./dates/options.ts";
import { type Part, search } from "./dates/search.ts";
import { PATH_RULES, type PathOptions, requirePaths, spellPath } from "./paths/pathspec.ts";
import { readMailmap } from "./query/mailmap.ts";
import { requireRevision } from "./revisions/resolver.ts";

/** Options of {@linkcode lastModified}. */
export interface LastModifiedOptions extends DateOptions, PathOptions, TaskOptions {
  /**
   * The commit to look back from, or a range such as `main..topic`, or a list such as
   * `["topic", "^main", "^v1"]`. The default is `HEAD`.
   */
  revision?: string | readonly string[];
  /** Looks into at most this many commits. */
  maxCount?: number;
  /**
   * How many levels to descend below each path. A folder at that depth is reported as a whole. The
   * default is no limit, which gives every file.
   */
  maxDepth?: number;
  /** Also reports on the folders that are descended into. */
  showTrees?: boolean;
  /** Also finds the commit that created each path. */
  created?: boolean;
  /** Descends into the submodules that are checked out, at the commits that the revision records. */
  recurseSubmodules?: boolean;
  /** Gives authors their canonical names and addresses, by the repository's mailmap. */
  mailmap?: boolean;
  /**
   * The path index to use, relative to the path that the repository was opened with, or `false` for
   * none. The default is the repository's own, if it has one.
   */
  pathIndex?: string | boolean;
}

/** A commit that changed or created a path. */
export interface PathCommit {
  /** The commit's ID. */
  readonly commit: string;
  /** The commit's author, as the commit records them unless the option `mailmap` is set. */
  readonly author: { readonly name: string; readonly email: string };
  /** When the change was first made. */
  readonly authorDate: Date;
  /** When the commit was made, which a rebase changes. */
  readonly commitDate: Date;
  /** Whether the real answer may be another, in the history that a shallow clone lacks. */
  readonly shallow: boolean;
  /** Set if a range or `maxCount` stopped the search at this commit, which already has the path. */
  readonly boundary?: true;
}

/** A path of the revision, and the commit that last changed it. */
export interface TrackedPath extends PathCommit {
  /** Tells this from an {@linkcode UntrackedPath}. */
  readonly status: "tracked";
  /** The path from the top of the repository. */
  readonly path: string;
  /** The path's exact bytes, given only when they are not UTF-8. */
  readonly pathBytes?: Uint8Array;
  /** The commit that created the path, if the option `created` is set. */
  readonly created?: PathCommit;
  /** The submodule whose commits these are, if `recurseSubmodules` has led into one. */
  readonly submodule?: string;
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
  readonly changes: readonly (Answer & { paths: readonly number[] })[];
  /** The commit that created each path, if that was asked for. */
  readonly creations: readonly Answer[] | undefined;
  readonly untracked: readonly UntrackedPath[];
}

const LAST_MODIFIED_RULES: OptionRules<LastModifiedOptions> = {
  ...TASK_RULES,
  ...PATH_RULES,
  ...DATE_RULES,
  revision: STRING_OR_STRINGS,
  maxCount: Expect.limit,
  maxDepth: Expect.limit,
  showTrees: Expect.boolean,
  created: Expect.boolean,
  recurseSubmodules: Expect.boolean,
  mailmap: Expect.boolean,
  pathIndex: rule("a path or false", (value) => ["string", "boolean"].includes(typeof value)),
};

/**
 * Finds the commit that last changed each path, all in one walk, as `git last-modified -r` does.
 * The same walk can find the commit that created each.
 *
 * @example
 * ```ts
 * import { lastModified, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * for (const entry of await lastModified(repo, { paths: ["docs"], created: true })) {
 *   if (entry.status !== "tracked") continue;
 *   console.log(entry.path, entry.created?.authorDate, entry.authorDate, entry.author.name);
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
  using call = await beginCall(repository, options);
  return await search(call, options, async ({ paths, parts, untracked }) => {
    const tracked = new Array<TrackedPath>(paths.length);
    for (const part of parts) {
      const { answers, indexes, submodule } = part;
      const describe = describerOf(part, options);
      for (const [i, index] of indexes.entries()) {
        tracked[index] = {
          ...spellPath(paths[index]),
          status: "tracked",
          ...describe(answers.lastChanges[i]),
          ...options.created && { created: describe(answers.creations[i]) },
          ...submodule !== undefined && { submodule },
        };
        if (call.task.tick(0)) await call.task.pause();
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
  using call = await beginCall(repository, options);
  return await search(call, options, ({ paths, parts, untracked }) => {
    const changes = parts.flatMap(({ query, answers, indexes }) =>
      inWalkOrder(query.commits, answers).map(([answer, own]) => (
        { ...answer, paths: own.map((i) => indexes[i]) }
      ))
    );
    if (!options.created) return { paths, changes, creations: undefined, untracked };
    const creations = new Array<Answer>(paths.length);
    for (const { answers, indexes } of parts) {
      for (const [i, index] of indexes.entries()) creations[index] = answers.creations[i];
    }
    return { paths, changes, creations, untracked };
  });
}

/**
 * Checks the options. A revision or paths of the wrong type give a `TypeError`, as arguments do.
 */
function checkLastModifiedOptions(options: LastModifiedOptions): void {
  if (options?.revision !== undefined) [options.revision].flat().forEach(requireRevision);
  requirePaths(options?.paths);
  if (options?.maxDepth !== undefined) requireLimit(options.maxDepth, "maxDepth");
  checkOptions("find the last changes", options, LAST_MODIFIED_RULES);
}

/** Makes a function that adds the author and the dates to an answer, reading its commit once. */
function describerOf(
  { query }: Part,
  options: LastModifiedOptions,
): (answer: Answer) => PathCommit {
  const mailmap = options.mailmap ? readMailmap(query) : undefined;
  const described = new Map<Answer, PathCommit>();
  return (answer) => {
    if (described.has(answer)) return described.get(answer)!;
    const { commit, shallow, boundary } = answer;
    const { author, authorDate, commitDate } = authorshipOf(query, answer);
    const description = {
      commit,
      author: mailmap?.apply(author) ?? author,
      authorDate,
      commitDate,
      shallow,
      ...boundary && { boundary },
    };
    described.set(answer, description);
    return description;
  };
}
