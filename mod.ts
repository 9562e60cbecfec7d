/**
 * Reads, writes, verifies, repairs and queries Git's commit-graph and multi-pack-index, with Git's
 * bytes and without running Git, and defines new formats on the same core.
 *
 * @example
 * ```ts
 * import { openRepository, verifyCommitGraph, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repository = await openRepository(".");
 * await writeCommitGraph(repository, { from: "reachable", changedPaths: true });
 * console.log(await verifyCommitGraph(repository));
 * ```
 *
 * @module
 */
export * from "./lib/chunk/mod.ts";
export * from "./lib/commit-graph/mod.ts";
export { LockError, MissingObjectError, PermissionError } from "./lib/core/errors.ts";
export type { ParallelOptions } from "./lib/core/task.ts";
export { openRepository } from "./lib/open_repository.ts";
export type * from "./lib/repository/mod.ts";
export * from "./lib/history/mod.ts";
export { listPacks, type PackedObject, type PackFile } from "./lib/repository/packs.ts";
export * from "./lib/midx/mod.ts";
export * from "./lib/doctor/mod.ts";
