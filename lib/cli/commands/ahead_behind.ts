import { compareRefs } from "../../history/ahead_behind.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

export default defineCommand({
  usage: ["[--json] <base> [<ref or ref prefix>...]"],
  description: `Prints "<ahead> <behind> <refname>" for each ref: the commits that it has and the
    base lacks, and the reverse. Refs may be given by short name or as globs. The default is all.`,
  flags: JSON_FLAG,
  operands: { required: ["base"], most: Infinity },

  async run(context, { flags, operands }): Promise<void> {
    const [base, ...patterns] = operands;
    using repo = await context.openRepository();
    const rows = await compareRefs(repo, base, patterns);
    const results = rows.filter((row) => "ahead" in row);
    if (flags.json) {
      context.stdout.json(results);
    } else {
      for (const row of rows) {
        const counts = "ahead" in row ? `${row.ahead} ${row.behind}` : "";
        context.stdout.foreignLine(`${counts} ${row.ref}`);
      }
    }

    const doubtful = results.filter(({ shallow }) => shallow).length;
    if (doubtful === 0) return;
    warnOfShallowClone(
      context,
      `the counts may be wrong for ${doubtful} of ${results.length} refs`,
    );
  },
});
