import { repackPacks } from "../../midx/packs/repack.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG } from "../command.ts";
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
    "dry-run": { type: "boolean", short: "n", help: "Print the packs that would be gathered" },
    ...JSON_FLAG,
    ...INDEX_FLAGS,
  },
  async run(context, { flags }): Promise<void> {
    using repo = await context.openRepository();
    const { "object-dir": objectDir, "dry-run": dryRun, "batch-size": batchSize } = flags;
    const options = { ...context.task(flags.progress), objectDir, dryRun, batchSize };
    const result = await repackPacks(repo, options);
    if (flags.json) {
      context.stdout.json(result);
    } else if (dryRun) {
      for (const name of result.packs) context.stdout.line(escapeControls(name));
    }
  },
});
