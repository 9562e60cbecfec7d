import { writePathIndex } from "../../path-index/write/write.ts";
import { defineCommand, JSON_FLAG, PROGRESS_FLAG } from "../command.ts";
import { DATE_FLAGS, dateOptionsOf } from "../date_flags.ts";
import { warnOfShallowDates } from "../shallow_warning.ts";

export default defineCommand({
  usage: ["[<options>] [<revision>]"],
  description: `Records, for every file and folder of one commit, the commits that last changed and
    that created it. last-modified then needs no long walk, and gives a shallow clone the dates of a
    full one. The write starts from the file that is there, and walks only what that lacks.

    The file serves the queries that have the same --follow and the same ignored commits.`,
  flags: {
    file: { type: "string", value: "path", help: "Write this file, not objects/info/path-index" },
    ...DATE_FLAGS,
    ...PROGRESS_FLAG,
    ...JSON_FLAG,
  },
  operands: { most: 1 },
  async run(context, { flags, operands }): Promise<void> {
    using repo = await context.openRepository();
    const result = await writePathIndex(repo, {
      ...context.task(flags.progress),
      ...dateOptionsOf(flags),
      revision: operands[0],
      file: flags.file,
    });
    if (flags.json) context.stdout.json(result);
    if (!result.written || result.uncertain === 0) return;
    const share = `${result.uncertain} of ${result.paths}`;
    warnOfShallowDates(context, `the dates of ${share} paths are stored as uncertain`);
  },
});
