import {
  checkOptions,
  Expect,
  type OptionRules,
  requireStrings,
  TASK_RULES,
} from "../core/arguments.ts";
import { equalBytes, toHex } from "../core/bytes.ts";
import type { TaskOptions } from "../core/task.ts";
import { typeOfMode } from "../objects/tree.ts";
import type { Repository } from "../repository/handle.ts";
import { type FileChange, FileChanges, type FileVersion } from "./paths/file_changes.ts";
import {
  hasPath,
  parsePathspec,
  PATH_RULES,
  type PathOptions,
  requirePaths,
  spellPath,
} from "./paths/pathspec.ts";
import { findRenames } from "./paths/renames.ts";
import { PathScope } from "./paths/scope.ts";
import { type Query, runQuery } from "./query/query.ts";
import { Trees } from "./query/trees.ts";
import { findSides, type Sides } from "./revisions/sides.ts";

/** Options of {@linkcode changedPaths}. */
export interface ChangedPathsOptions extends PathOptions, TaskOptions {
  /** Compares the second commit with the merge base of the two, as a pull request does. */
  mergeBase?: boolean;
  /** Reports a deleted and an added file of just the same content as one rename. */
  renames?: boolean;
  /** Whether to descend into folders. The default is true; without it, a folder is one change. */
  recursive?: boolean;
  /** Compares a single commit that has no parent with the empty tree. */
  root?: boolean;
}

/** A file, symbolic link, submodule or folder on one side of a comparison. */
export interface PathVersion {
  /** The path from the top of the repository. */
  readonly path: string;
  /** The path's exact bytes, given only when they are not UTF-8. */
  readonly pathBytes?: Uint8Array;
  /** The mode as Git prints it, such as `100644`. */
  readonly mode: string;
  /** The ID of the blob or tree, or of the submodule's commit. */
  readonly id: string;
}

/** A path that differs between the two sides. */
export interface ChangedPath {
  /** `type-changed` is a change between a file, a symbolic link and a submodule. */
  readonly status: "added" | "deleted" | "modified" | "type-changed" | "renamed";
  /** The path from the top of the repository. For a rename, it is the new one. */
  readonly path: string;
  /** What was there before, unless the path was added. For a rename, it has the old path. */
  readonly before?: PathVersion;
  /** What is there now, unless the path was deleted. */
  readonly after?: PathVersion;
}

/** What differs between two commits or trees. */
export interface ChangedPaths {
  /**
   * What was compared: `two` commits or trees, or one commit with its `parent`. As in Git, a single
   * commit that is a `merge` has no changes, and nor has a `root` without the option of that name.
   */
  readonly kind: "two" | "parent" | "root" | "merge";
  /** The ID of the old commit or tree, which may be a parent or a merge base, if there is one. */
  readonly from?: string;
  /** The ID of the new commit or tree. */
  readonly to: string;
  /** The changes, in the order of their paths. */
  readonly changes: ChangedPath[];
  /** Whether a shallow clone hides the commit's parents, or may hide a better merge base. */
  readonly shallow: boolean;
}

const CHANGED_PATHS_RULES: OptionRules<ChangedPathsOptions> = {
  ...TASK_RULES,
  ...PATH_RULES,
  mergeBase: Expect.boolean,
  renames: Expect.boolean,
  recursive: Expect.boolean,
  root: Expect.boolean,
};

/**
 * Lists the files that differ between two commits or trees, as `git diff-tree -r` does. It reads no
 * blob.
 *
 * @example
 * ```ts
 * import { changedPaths, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { changes } = await changedPaths(repo, ["main~2", "main"], { mergeBase: true });
 * for (const { status, path } of changes) console.log(status, path);
 * ```
 *
 * @param repository The repository.
 * @param revisions The old and the new commit or tree, `A..B`, or one commit to compare with its
 * parent.
 * @param options How to compare, and which paths.
 * @returns The changes, and what was compared. With `mergeBase`, it throws unless there is just one
 * merge base, with the code `too-shallow` or `no-single-merge-base`.
 */
export async function changedPaths(
  repository: Repository,
  revisions: readonly string[],
  options: ChangedPathsOptions = {},
): Promise<ChangedPaths> {
  requireStrings(revisions, "use the revisions");
  if (revisions.length === 0) {
    throw new TypeError("Cannot list the changed paths: expected one or two revisions");
  }
  requirePaths(options?.paths);
  checkOptions("list the changed paths", options, CHANGED_PATHS_RULES);
  return await runQuery(repository, "nearby", options, async (query) => {
    const sides = await findSides(query, revisions, options.mergeBase ?? false);
    const found = await compare(query, sides, options);
    const changes: ChangedPath[] = [];
    for (const change of options.renames ? joinRenames(found) : found) {
      if (query.task.tick()) await query.task.pause();
      changes.push(describe(change));
    }
    const { kind, from, to, shallow } = sides;
    return { kind, ...(from && { from: from.id }), to: to.id, changes, shallow };
  });
}

/** Lists the selected entries that differ between the sides. */
async function compare(
  query: Query,
  { kind, from, to }: Sides,
  options: ChangedPathsOptions,
): Promise<FileChange[]> {
  const trees = new Trees(query);
  const isTracked = (path: string): boolean =>
    [to, from].some((side) => side && hasPath(trees, side.tree, path));
  const scope = PathScope.atTop(parsePathspec(query.repo, options, isTracked));
  if (kind === "merge" || (kind === "root" && !options.root)) return [];
  const pair = { before: from?.tree, after: to.tree };
  return await new FileChanges(trees, options.recursive ?? true).list(pair, scope, query.task);
}

/** Joins each exact rename's two changes into one, which takes the place of the addition. */
function joinRenames(changes: readonly FileChange[]): FileChange[] {
  const deleted = changes.flatMap(({ before, after }) => before && !after ? before : []);
  const added = changes.flatMap(({ before, after }) => after && !before ? after : []);
  const renames = findRenames(deleted, added);
  const sources = new Set<FileVersion | undefined>(renames.values());
  return changes
    .filter(({ before }) => !sources.has(before))
    .map(({ before, after }) => ({ before: before ?? renames.get(after!), after }));
}

function describe(change: FileChange): ChangedPath {
  const before = change.before && describeVersion(change.before);
  const after = change.after && describeVersion(change.after);
  const { path } = (after ?? before)!;
  return { status: statusOf(change), path, ...(before && { before }), ...(after && { after }) };
}

function describeVersion({ path, mode, id }: FileVersion): PathVersion {
  return { ...spellPath(path), mode: mode.toString(8).padStart(6, "0"), id: toHex(id) };
}

function statusOf({ before, after }: FileChange): ChangedPath["status"] {
  if (before === undefined) return "added";
  if (after === undefined) return "deleted";
  if (!equalBytes(before.path, after.path)) return "renamed";
  return typeOfMode(before.mode) === typeOfMode(after.mode) ? "modified" : "type-changed";
}
