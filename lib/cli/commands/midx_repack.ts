import { repackPacks } from "../../midx/packs/repack.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import { UsageError } from "../exit.ts";
import { escapeControls } from "../terminal.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: `Copies the objects that the multi-pack-index takes from two or more packs into a new
    pack, and updates the index. The old packs stay until the next expire. Any bitmap is removed.`,
  flags: {
    "batch-size": {
      type: "size",
      value: "size",
      help: "Gather the oldest packs below this size until they reach it; 0 gathers all",
    },
    geometric: {
      type: "size",
      value: "factor",
      help: "Gather the smallest packs, until the object counts are this factor apart",
    },
    "dry-run": { type: "boolean", short: "n", help: "Print the packs that would be gathered" },
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...INDEX_FLAGS,
  },
  async run(context, { flags }): Promise<void> {
    const geometric = flags.geometric || undefined;
    if (geometric && flags["batch-size"]) {
      throw new UsageError("--geometric and --batch-size cannot be used together");
    }
    using repo = await context.openRepository();
    const { "object-dir": objectDir, "dry-run": dryRun, "batch-size": batchSize } = flags;
    const task = { ...context.task(flags.progress), threads: flags.threads };
    const options = { ...task, objectDir, dryRun, batchSize, geometric };
    const result = await repackPacks(repo, options);
    if (flags.json) {
      context.stdout.json(result);
    } else if (dryRun) {
      for (const name of result.packs) context.stdout.line(escapeControls(name));
    }
  },
});
