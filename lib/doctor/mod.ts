/**
 * Decodes any chunk file, checks every index of a repository, and rebuilds the damaged ones.
 *
 * @module
 */
export { diagnose } from "./check/diagnose.ts";
export type * from "./check/types.ts";
export { type ChunkDifference, diffChunkFiles, type FileDifference } from "./inspect/diff.ts";
export { type ChunkView, inspect, inspectChunk } from "./inspect/inspect.ts";
export type * from "./inspect/types.ts";
export { repair, type RepairOptions, type RepairResult, type RepairStep } from "./repair/repair.ts";
