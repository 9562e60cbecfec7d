/**
 * Sees inside any chunk file, checks every index of a repository, and rebuilds the damaged ones.
 *
 * @module
 */
export { diagnose } from "./diagnose.ts";
export type * from "./diagnosis.ts";
export { type ChunkDifference, diffChunkFiles, type FileDifference } from "./diff.ts";
export { type ChunkView, inspect, inspectChunk } from "./inspect.ts";
export type * from "./inspection.ts";
export { repair, type RepairOptions, type RepairResult, type RepairStep } from "./repair.ts";
