import { verifyCommitGraph } from "../../commit-graph/verify/verify.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import { reportFindings } from "../findings.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: "Every finding is listed with its file, chunk and byte offset. The exit code is 1 " +
    "if any is damage, and 0 for a sound graph or none.",
  flags: {
    shallow: { type: "boolean", help: "Check just the top layer of a chain" },
    deep: { type: "boolean", help: "Also recompute the changed-path filters" },
    ...INDEX_FLAGS,
    ...THREADS_FLAG,
    ...JSON_FLAG,
  },
  async run(context, { flags }): Promise<number> {
    using repo = await context.openRepository();
    const findings = await verifyCommitGraph(repo, {
      ...context.task(flags.progress),
      objectDir: flags["object-dir"],
      shallow: flags.shallow,
      deep: flags.deep,
      threads: flags.threads,
    });
    return reportFindings(context, findings, flags.json);
  },
});
