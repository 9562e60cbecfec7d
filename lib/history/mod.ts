/**
 * Answers questions about history from the indexes: merge bases, ahead and behind, the commits of a
 * range or a path, and when each file last changed. It also reads commits and lists refs.
 *
 * @module
 */
export { aheadBehind, type RefDivergence } from "./ahead_behind.ts";
export type { DateOptions } from "./dates/options.ts";
export {
  type ChangedPath,
  type ChangedPaths,
  changedPaths,
  type ChangedPathsOptions,
  type PathVersion,
} from "./changed_paths.ts";
export {
  lastModified,
  type LastModifiedOptions,
  type PathCommit,
  type TrackedPath,
  type UntrackedPath,
} from "./last_modified.ts";
export {
  type CommitCount,
  type CommitWalkOptions,
  countCommits,
  listCommits,
  type ListedCommit,
} from "./list_commits.ts";
export {
  countObjects,
  type ListedObject,
  listObjects,
  type ObjectCount,
  type ObjectWalkOptions,
} from "./list_objects.ts";
export { currentBranch, type ListedRef, listRefs, type ListRefsOptions } from "./list_refs.ts";
export {
  type Ancestry,
  checkAncestry,
  type IndependentCommits,
  independentCommits,
  type MergeBaseOptions,
  type MergeBases,
  mergeBases,
} from "./merge_base.ts";
export type { PathOptions } from "./paths/pathspec.ts";
export type { Identity } from "./query/mailmap.ts";
export { type CommitDetails, readCommit, type ReadCommitOptions } from "./read_commit.ts";
export { resolveRevision } from "./resolve_revision.ts";
export type { Walk, WalkOptions } from "./walk_options.ts";
