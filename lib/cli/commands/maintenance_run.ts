import { runMaintenance } from "../../maintenance/run.ts";
import { faultOfTaskNames, TASKS } from "../../maintenance/tasks.ts";
import type { MaintenanceTaskName } from "../../maintenance/types.ts";
import { defineCommand, JSON_FLAG, PROGRESS_FLAG, THREADS_FLAG } from "../command.ts";
import { Exit, UsageError } from "../exit.ts";
import { escapeControls } from "../terminal.ts";
import { maintenanceView } from "../views/maintenance_view.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: `Does what the repository needs to stay fast: packs loose objects, rolls up small
    packs, deletes the packs that an earlier run made redundant, and updates the multi-pack-index
    and the commit-graph. It never drops an object, and never touches a ref.

    The tasks are ${TASKS.map(({ name }) => name).join(", ")}.`,
  flags: {
    task: { type: "list", value: "task", help: "Do only this task; may be given several times" },
    auto: { type: "boolean", help: "Do only the tasks that have enough to do" },
    "dry-run": { type: "boolean", short: "n", help: "Print the plan, and write nothing" },
    quiet: { type: "boolean", short: "q", help: "Print only problems" },
    ...JSON_FLAG,
    ...THREADS_FLAG,
    ...PROGRESS_FLAG,
  },
  async run(context, { flags }): Promise<number> {
    const tasks = (flags.task ?? []).map((name) => name.toLowerCase()) as MaintenanceTaskName[];
    const fault = faultOfTaskNames(tasks);
    if (fault !== undefined) throw new UsageError(fault);

    using repo = await context.openRepository();
    const { auto, quiet, threads, "dry-run": dryRun = false } = flags;
    const pacing = context.task(flags.progress ?? (quiet ? false : undefined));
    const result = await runMaintenance(repo, { ...pacing, tasks, auto, dryRun, threads });

    const lockedOut = result.notes.find(({ reason }) => reason === "locked");
    // As in Git, a held lock is no news to an automatic run.
    if (lockedOut && !quiet && !auto) context.warn(lockedOut.message);
    // No later run brings the bitmap back, so a quiet timer must not lose it unseen.
    const lostBitmap = result.notes.find(({ reason }) => reason === "no-bitmap");
    if (lostBitmap && quiet) context.warn(lostBitmap.message);
    for (const { message } of result.problems) context.error(message);
    const isIdleHook = auto && !dryRun && result.steps.length === 0;
    if (flags.json) {
      context.stdout.json(result);
    } else if (!quiet && !lockedOut && !isIdleHook) {
      for (const line of maintenanceView(result, dryRun)) context.stdout.line(escapeControls(line));
    }
    return result.ok ? Exit.SUCCESS : Exit.NO;
  },
});
