/**
 * Keeps a repository fast with one call: packs its loose objects, rolls up small packs, and updates
 * the multi-pack-index and the commit-graph. No object is dropped, and no ref is touched.
 *
 * @module
 */
export { runMaintenance } from "./run.ts";
export type {
  MaintenanceNote,
  MaintenanceOptions,
  MaintenanceProblem,
  MaintenanceResult,
  MaintenanceStep,
  MaintenanceTaskName,
} from "./types.ts";
