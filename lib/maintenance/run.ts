import { checkOptions, Expect, type OptionRules, PARALLEL_RULES } from "../core/arguments.ts";
import { beginCall } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { MaintenanceRun, TaskContext } from "./context.ts";
import { autoThresholdOf, isTaskEnabled } from "./settings.ts";
import { faultOfTaskNames, type TaskEntry, TASKS } from "./tasks.ts";
import type { MaintenanceOptions, MaintenanceResult } from "./types.ts";

/** An older lock is a killed run's. Skipping in silence for it would stop all upkeep for good. */
const LONGEST_RUN_MS = 12 * 3_600_000;

const MAINTENANCE_RULES: OptionRules<MaintenanceOptions> = {
  ...PARALLEL_RULES,
  tasks: Expect.strings,
  auto: Expect.boolean,
  dryRun: Expect.boolean,
};

/**
 * Does what a repository needs to stay fast: packs its loose objects, rolls up small packs, deletes
 * the packs that an earlier run made redundant, and updates the multi-pack-index and the
 * commit-graph. It never drops an object, reachable or not, and never touches a ref.
 *
 * Damage, or an error that ends one task, is returned in `problems`, and the other tasks are still
 * done. While another run holds `maintenance.lock`, it does nothing and says so in `notes`. If that
 * lock is over 12 hours old, it throws a `LockError`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, runMaintenance } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { ok, steps } = await runMaintenance(repo);
 * assert.ok(ok);
 * for (const { action, count } of steps) console.log(action, count);
 * ```
 *
 * @param repository The repository.
 * @param options Which tasks to do, and whether only to plan them.
 * @returns What was done, what was left out, and what went wrong.
 */
export async function runMaintenance(
  repository: Repository,
  options: MaintenanceOptions = {},
): Promise<MaintenanceResult> {
  checkOptions("run maintenance", options, MAINTENANCE_RULES);
  const names = options.tasks ?? [];
  const fault = faultOfTaskNames(names);
  if (fault !== undefined) throw new RangeError(fault);

  using call = await beginCall(repository, options);
  using run = new MaintenanceRun(call, options);
  const entries = names.length === 0
    ? TASKS
    : names.flatMap((name) => TASKS.filter((entry) => entry.name === name));
  try {
    run.requireUnlocked();
    for (const entry of entries) await runTask(run, entry);
  } catch (error) {
    if (!run.isLockedOut(error) || error.age > LONGEST_RUN_MS) throw error;
    run.notes.push({ reason: "locked", message: `Skipping maintenance. ${error.message}` });
  }
  call.task.end();
  return run.result();
}

/** Does a task if it is wanted and due. An error that concerns this task alone is only reported. */
async function runTask(run: MaintenanceRun, entry: TaskEntry): Promise<void> {
  const { name } = entry;
  const context = new TaskContext(run, name);
  const { config } = context.repo;
  if (!context.isNamed && !isTaskEnabled(config, name)) {
    return context.note("disabled", `Not running ${name}: maintenance.${name}.enabled is false`);
  }
  if (!context.isNamed && entry.isInUse?.(context.repo) === false) return;
  const threshold = run.options.auto ? autoThresholdOf(config, name) ?? entry.autoThreshold : -1;
  if (threshold === 0) return;

  const { countBacklog, perform } = await entry.load();
  try {
    // An earlier task may have changed the packs.
    context.repo.refresh();
    if (threshold < 0 || await countBacklog(context, threshold) >= threshold) {
      await perform(context);
    }
  } catch (error) {
    context.reportError(error);
  }
}
