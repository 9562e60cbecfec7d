export { aheadBehind, type RefDivergence } from "./ahead_behind.ts";
export type { Authorship } from "./commit_objects.ts";
export type { Divergence } from "./divergence.ts";
export {
  lastModified,
  type LastModifiedOptions,
  type TrackedPath,
  type UntrackedPath,
} from "./last_modified.ts";
export {
  type CommitCount,
  type CommitWalk,
  countCommits,
  listCommits,
  type ListedCommit,
  type WalkOptions,
} from "./list_commits.ts";
export { type Ancestry, checkAncestry, type MergeBases, mergeBases } from "./merge_base.ts";
export type { PathOptions } from "./pathspec.ts";
export {
  countObjects,
  type ListedObject,
  listObjects,
  type ObjectWalkOptions,
} from "./reachable_objects.ts";
export { resolveRevision } from "./resolve_revision.ts";
