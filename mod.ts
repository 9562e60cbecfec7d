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
export * from "./lib/doctor/mod.ts";
export * from "./lib/history/mod.ts";
export * from "./lib/maintenance/mod.ts";
export * from "./lib/midx/mod.ts";
export * from "./lib/path-index/mod.ts";
export * from "./lib/repository_api.ts";
