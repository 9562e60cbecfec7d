import { diagnose } from "../../doctor/diagnose.ts";
import { defineCommand, JSON_FLAG, PROGRESS_FLAG, THREADS_FLAG } from "../command.ts";
import { Exit, UsageError } from "../exit.ts";
import { annotationLines, doctorLines } from "../views/doctor_view.ts";
import { viewOf } from "../views/view.ts";

export default defineCommand({
  usage: ["[<options>]", "--repair [--remove-locks] [<options>]"],
  description: "Reports damaged and stale indexes, missing and truncated packs, leftover locks " +
    "and temporary files, and what the indexes do not cover. Each finding has a code and the " +
    "command that mends it. The exit code is 1 if something is damaged; advice alone gives 0." +
    "\n\n--repair rebuilds damaged indexes from the objects, with the features that they had, and " +
    "checks the result. It never touches packs, refs or objects.",
  flags: {
    repair: { type: "boolean", help: "Rebuild the indexes that are damaged" },
    "remove-locks": {
      type: "boolean",
      help: "With --repair, first remove the indexes' locks and temporary files; " +
        "be sure that no writer is running",
    },
    deep: { type: "boolean", help: "Also recompute filters and bitmaps, and hash every pack" },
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
    const { deep, threads, "remove-locks": removeLocks, format = flags.json ? "json" : "text" } =
      flags;
    if (removeLocks && !flags.repair) {
      throw new UsageError("Cannot use --remove-locks without --repair");
    }
    if (flags.json && format !== "json") {
      throw new UsageError(`Cannot combine --json and --format=${format}`);
    }
    using repo = await context.openRepository();
    const options = { ...context.task(flags.progress), deep, threads, removeLocks };
    const result = flags.repair
      ? await (await import("../../doctor/repair.ts")).repair(repo, options)
      : await diagnose(repo, options);
    const lines = format === "github" ? annotationLines : doctorLines;
    if (format === "json") context.stdout.json(result);
    else context.stdout.line(lines(result, viewOf(context)).join("\n"));
    return result.ok ? Exit.SUCCESS : Exit.NO;
  },
});
