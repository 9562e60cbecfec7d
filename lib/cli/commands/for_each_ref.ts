import { listRefs } from "../../history/list_refs.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";

export default defineCommand({
  usage: ["[--points-at <object>] [--json] [<pattern>...]"],
  description: `Prints "<ID> <type>", a tab and the name for each ref. A pattern is a full name, a
    folder such as refs/tags, or a glob. --json adds the object that each tag leads to.`,
  flags: {
    "points-at": { type: "list", value: "object", help: "List only the refs that lead to this" },
    ...JSON_FLAG,
  },
  operands: { most: Infinity },

  async run(context, { flags, operands }): Promise<void> {
    const { stdout } = context;
    using repo = await context.openRepository();
    const refs = await listRefs(repo, operands, { pointsAt: flags["points-at"] });
    if (flags.json) stdout.json(refs);
    else for (const { id, type, ref } of refs) stdout.foreignLine(`${id} ${type}\t${ref}`);
  },
});
