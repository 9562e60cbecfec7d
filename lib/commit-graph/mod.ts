/**
 * Git's commit-graph: write it, verify it and read it, as a single file or a chain, with or without
 * changed-path filters.
 *
 * @module
 */
export { COMMIT_GRAPH_FORMAT, type CommitGraphFormat } from "./format.ts";
export type { CommitGraphWriteResult, WriteCommitGraphOptions } from "./write/options.ts";
export {
  type CommitGraph,
  type CommitGraphLayer,
  type GraphCommit,
  openCommitGraph,
  type OpenCommitGraphOptions,
} from "./open.ts";
export type { StartingPoints } from "./write/starting_points.ts";
export { verifyCommitGraph, type VerifyCommitGraphOptions } from "./verify/verify.ts";
export { writeCommitGraph } from "./write/write.ts";
