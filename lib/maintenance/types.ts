// The options and the result of `runMaintenance`.
import type { OpenCode } from "../core/codes.ts";
import type { ParallelOptions } from "../core/task.ts";

/** The tasks that maintenance can do. */
export type MaintenanceTaskName =
  | "loose-objects"
  | "incremental-repack"
  | "commit-graph"
  | "path-index";

/** Options of `runMaintenance`. */
export interface MaintenanceOptions extends ParallelOptions {
  /**
   * The tasks to do, in this order and by Git's rules. Without any, the run does whatever the
   * repository needs, less the tasks for which `maintenance.<task>.enabled` is false.
   */
  tasks?: readonly MaintenanceTaskName[];
  /** Does a task only if it has as much to do as `maintenance.<task>.auto` asks for. */
  auto?: boolean;
  /** Reports what would be done. Nothing is written, and read permission is enough. */
  dryRun?: boolean;
}

/** Something that a run did, or would do. */
export interface MaintenanceStep {
  /** The task that it is part of. */
  readonly task: MaintenanceTaskName;
  /** What was done. */
  readonly action:
    | "pack-loose-objects"
    | "delete-loose-objects"
    | "roll-up-packs"
    | "expire-packs"
    | "write-multi-pack-index"
    | "write-commit-graph"
    | "write-path-index";
  /** The number of objects, packs, commits or paths that it was done to. */
  readonly count: number;
  /** The `.idx` names of the new packs. */
  readonly created?: readonly string[];
  /** The size of the `.pack` files that were written. */
  readonly bytesWritten?: number;
  /** The size of the loose objects' files, or of the `.pack` files, that were deleted. */
  readonly bytesFreed?: number;
  /** What an index was written with. */
  readonly with?: "bitmap" | "filters";
}

/** Something that a run left out, although nothing is damaged. */
export interface MaintenanceNote {
  /** The task that left it out. It is absent if the whole run stood back. */
  readonly task?: MaintenanceTaskName;
  /** Why, as a stable name. */
  readonly reason:
    | "locked"
    | "gc-running"
    | "precious-objects"
    | "disabled"
    | "shallow"
    | "grafts"
    | "missing-trees"
    | "alternates"
    | "batch-size"
    | "too-large"
    | "pack-kept"
    | "pack-unusable"
    | "no-bitmap";
  /** What was left out and why, in words. */
  readonly message: string;
}

/** Damage that a task met, or the error that ended it. */
export interface MaintenanceProblem {
  /** The task. The others were still done. */
  readonly task: MaintenanceTaskName;
  /** The error's code. */
  readonly code: OpenCode;
  /** The error's message, which names the file. */
  readonly message: string;
}

/** The account of a run. */
export interface MaintenanceResult {
  /** Whether there was no problem. */
  readonly ok: boolean;
  /** What was done, in order. It is empty if there was nothing to do. */
  readonly steps: readonly MaintenanceStep[];
  /** What was left out. */
  readonly notes: readonly MaintenanceNote[];
  /** What went wrong. */
  readonly problems: readonly MaintenanceProblem[];
  /**
   * The bytes that the steps freed, less those that they wrote. It is negative after a roll-up,
   * whose old packs stay until the next run.
   */
  readonly bytesSaved: number;
}
