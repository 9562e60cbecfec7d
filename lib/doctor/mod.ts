/**
 * Sees inside any chunk file, checks every index of a repository, and rebuilds the damaged ones.
 *
 * @module
 */
export { diagnose } from "./diagnose.ts";
export type * from "./diagnosis.ts";
export { type ChunkDifference, diffFiles, type FileDifference } from "./diff.ts";
export { type ChunkView, inspect, inspectChunk } from "./inspect.ts";
export type * from "./inspection.ts";
export { type Repair, repair, type RepairOptions, type RepairStep } from "./repair.ts";
