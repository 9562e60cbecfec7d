import { expirePacks } from "../../midx/packs/expire.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG } from "../command.ts";
import { escapeControls } from "../terminal.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: `Deletes each pack from which the multi-pack-index takes no object, unless it is kept
    or cruft. Nothing is deleted until every object of those packs has been found intact in a pack
    that stays, and the new index is on disk. Any bitmap is removed.`,
  flags: {
    "dry-run": { type: "boolean", short: "n", help: "Print the packs that would be deleted" },
    ...JSON_FLAG,
    ...INDEX_FLAGS,
  },
  async run(context, { flags }): Promise<void> {
    using repo = await context.openRepository();
    const options = { objectDir: flags["object-dir"], dryRun: flags["dry-run"] };
    const result = await expirePacks(repo, { ...context.task(flags.progress), ...options });
    if (flags.json) {
      context.stdout.json(result);
    } else if (options.dryRun) {
      for (const name of result.packs) context.stdout.line(escapeControls(name));
    }
  },
});
