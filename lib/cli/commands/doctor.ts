import { diagnose } from "../../doctor/check/diagnose.ts";
import { diagnoseHeadless } from "../../doctor/check/missing_head.ts";
import type { Diagnosis } from "../../doctor/check/types.ts";
import type { RepairOptions, RepairResult } from "../../doctor/repair/repair.ts";
import { defineCommand, JSON_FLAG, PROGRESS_FLAG, THREADS_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { Exit, UsageError } from "../exit.ts";
import { parseAge } from "../expiry_date.ts";
import { annotationLines, doctorLines } from "../views/doctor_view.ts";
import { viewFor } from "../views/view.ts";

export default defineCommand({
  usage: ["[<options>]", "--repair [--remove-locks [--older-than=<age>]] [<options>]"],
  description: "Reports broken refs, lost alternates, damaged and stale indexes, missing and " +
    "truncated packs, leftover locks and temporary files, and what the indexes do not cover. " +
    "Each finding has a code and the command that mends it. The exit code is 1 if something is " +
    "damaged; advice alone gives 0." +
    "\n\n--repair rebuilds damaged indexes from the objects, with the features that they had, and " +
    "checks the result. It never touches packs, refs or objects.",
  flags: {
    repair: { type: "boolean", help: "Rebuild the indexes that are damaged" },
    "remove-locks": {
      type: "boolean",
      help: "With --repair, first remove the indexes' locks and temporary files, and " +
        "maintenance.lock; give --older-than, or be sure that no writer is running",
    },
    "older-than": {
      type: "string",
      value: "age",
      help: "With --remove-locks, spare what is younger, such as 30m, 2h, 1d or 2.hours.ago",
    },
    deep: {
      type: "boolean",
      help: "Also recompute filters and bitmaps, and hash packs and loose objects",
    },
    format: {
      type: "string",
      choices: ["text", "json", "github"],
      help: "How to print the result; github gives annotations for GitHub Actions",
    },
    ...JSON_FLAG,
    ...PROGRESS_FLAG,
    ...THREADS_FLAG,
  },
  async run(context, { flags }): Promise<number> {
    const { deep, threads, "remove-locks": removeLocks } = flags;
    const format = flags.format ?? (flags.json ? "json" : "text");
    if (removeLocks && !flags.repair) {
      throw new UsageError("Cannot use --remove-locks without --repair");
    }
    if (flags.json && format !== "json") {
      throw new UsageError(`Cannot combine --json and --format=${format}`);
    }
    const olderThan = readAge(flags["older-than"], removeLocks);

    const options = { ...context.task(flags.progress), deep, threads, removeLocks, olderThan };
    const result = await diagnoseOrRepair(context, options, flags.repair);
    const lines = format === "github" ? annotationLines : doctorLines;
    if (format === "json") context.stdout.json(result);
    else context.stdout.line(lines(result, viewFor(context)).join("\n"));
    return result.ok ? Exit.SUCCESS : Exit.NO;
  },
});

function readAge(text: string | undefined, removeLocks = false): Date | undefined {
  if (text === undefined) return undefined;
  if (!removeLocks) throw new UsageError("Cannot use --older-than without --remove-locks");
  const date = parseAge(text, new Date());
  if (date !== undefined) return date;
  throw new UsageError(
    `Cannot use --older-than="${text}": expected an age such as 30m, 2h, 1d or 2.hours.ago`,
  );
}

/** Runs the job. A broken `HEAD` keeps the repository from opening, so it is looked for first. */
async function diagnoseOrRepair(
  context: Context,
  options: RepairOptions,
  repairs = false,
): Promise<Diagnosis | RepairResult> {
  const headless = diagnoseHeadless(context.resolvePath(), context.globals["git-dir"]);
  if (headless !== undefined) {
    return repairs ? { ...headless, before: headless.findings, steps: [] } : headless;
  }
  using repo = await context.openRepository();
  if (!repairs) return await diagnose(repo, options);
  const { repair } = await import("../../doctor/repair/repair.ts");
  return await repair(repo, options);
}
