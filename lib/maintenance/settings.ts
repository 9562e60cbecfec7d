// Reads the `maintenance.*` settings.
import { type Config, parseInt32 } from "../repository/config/config.ts";
import type { MaintenanceTaskName } from "./types.ts";

const DEFAULT_BATCH_SIZE = 50_000;
const DEFAULT_SPLIT_FACTOR = 2;

/** Tells whether a run without named tasks includes a task. */
export function isTaskEnabled(config: Config, task: MaintenanceTaskName): boolean {
  return config.getBoolean(`maintenance.${task}.enabled`) ?? true;
}

/** The backlog from which an automatic run does a task, if set. 0 means never, and less always. */
export function autoThresholdOf(config: Config, task: MaintenanceTaskName): number | undefined {
  return config.getInteger(`maintenance.${task}.auto`);
}

/** The most loose objects that are packed at a time. */
export function looseBatchSize(config: Config): number {
  const size = config.getInteger("maintenance.loose-objects.batchSize") ?? DEFAULT_BATCH_SIZE;
  // Git takes a negative size as 1.
  return size === 0 ? Infinity : Math.max(size, 1);
}

/** How many times the objects of the next smaller pack each pack is to have. */
export function splitFactor(config: Config): number {
  const key = "maintenance.geometric-repack.splitFactor";
  return config.getAs(key, "a whole number from 1", parseFactor) ?? DEFAULT_SPLIT_FACTOR;
}

function parseFactor(value: string | null): number | undefined {
  const factor = parseInt32(value ?? "");
  return factor !== undefined && factor >= 1 ? factor : undefined;
}
