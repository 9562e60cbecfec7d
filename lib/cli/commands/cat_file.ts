import { decodeText } from "../../core/bytes.ts";
import { readCommit, readCommitBytes } from "../../history/read_commit.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import { UsageError } from "../exit.ts";

export default defineCommand({
  usage: ["commit <revision>", "--json [--mailmap] commit <revision>"],
  description: `Prints a commit as it is stored. With --json, it prints the parents, the tree, the
    people, the dates and the message, decoded from the encoding that the commit declares.`,
  flags: {
    mailmap: { type: "boolean", help: "With --json, use the names that the mailmap gives" },
    ...JSON_FLAG,
  },
  operands: { required: ['type "commit"', "revision"], most: 2 },

  async run(context, { flags, operands: [type, revision] }): Promise<void> {
    if (type !== "commit") throw new UsageError(`The type is "${type}", expected commit`);
    if (flags.mailmap && !flags.json) throw new UsageError("The option --mailmap needs --json");
    const { stdout } = context;
    using repo = await context.openRepository();
    if (flags.json) {
      return stdout.json(await readCommit(repo, revision, { mailmap: flags.mailmap }));
    }

    const bytes = await readCommitBytes(repo, revision);
    if (stdout.isTerminal) stdout.foreignLine(decodeText(bytes).replace(/\n$/, ""));
    else stdout.write(bytes);
  },
});
