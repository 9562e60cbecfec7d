import { verifyPathIndex } from "../../path-index/verify/verify.ts";
import { defineCommand, JSON_FLAG, PROGRESS_FLAG } from "../command.ts";
import { reportFindings } from "../findings.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: `Checks the checksums and the records, and compares every answer with a walk of the
    history. The exit code is 1 if the file is damaged, and 0 for a sound one or none. What the
    repository lacks the history for gives a warning.`,
  flags: {
    file: { type: "string", value: "path", help: "Check this file, not objects/info/path-index" },
    ...PROGRESS_FLAG,
    ...JSON_FLAG,
  },
  async run(context, { flags }): Promise<number> {
    using repo = await context.openRepository();
    const options = { ...context.task(flags.progress), file: flags.file };
    return reportFindings(context, await verifyPathIndex(repo, options), flags.json);
  },
});
