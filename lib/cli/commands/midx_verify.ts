import { verifyMultiPackIndex } from "../../midx/verify/verify.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import { reportFindings } from "../findings.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: "Checks every layer, its reverse index and its bitmap, and reports all damage " +
    "with file, chunk and byte. Exits with 1 if there is any.",
  flags: {
    deep: { type: "boolean", help: "Also check each bitmap against a walk of the objects" },
    ...THREADS_FLAG,
    ...JSON_FLAG,
    ...INDEX_FLAGS,
  },
  async run(context, { flags }): Promise<number> {
    using repo = await context.openRepository();
    const findings = await verifyMultiPackIndex(repo, {
      ...context.task(flags.progress),
      objectDir: flags["object-dir"],
      deep: flags.deep,
      threads: flags.threads,
    });
    return reportFindings(context, findings, flags.json);
  },
});
