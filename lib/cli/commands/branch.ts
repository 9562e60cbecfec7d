import { currentBranch } from "../../history/list_refs.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import { UsageError } from "../exit.ts";

export default defineCommand({
  usage: ["--show-current [--json]"],
  description: `Prints nothing if HEAD is detached. To list the branches, run
    "gitchunk for-each-ref refs/heads".`,
  flags: {
    "show-current": { type: "boolean", help: "Print the name of the branch that is checked out" },
    ...JSON_FLAG,
  },

  async run(context, { flags }): Promise<void> {
    if (!flags["show-current"]) throw new UsageError("Expected --show-current");
    using repo = await context.openRepository();
    const branch = await currentBranch(repo);
    if (flags.json) context.stdout.json({ branch: branch ?? null });
    else if (branch !== undefined) context.stdout.foreignLine(branch);
  },
});
