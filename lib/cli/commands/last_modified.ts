import { quotePath } from "../../core/text.ts";
import {
  lastModified,
  type LastModifiedOptions,
  reportLastModified,
  type UntrackedPath,
} from "../../history/last_modified.ts";
import { internalsOf } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { UsageError } from "../exit.ts";
import { gitPathOrder } from "../git_path_order.ts";
import { rethrowWithPathHint, splitOperands } from "../revisions_and_paths.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

export default defineCommand({
  usage: ["[<options>] [<revision>] [[--] <path>...]"],
  description: `Prints a commit, a tab and a path on each line. Paths are given from the current
    folder, and printed from the top of the repository. Without -r, a folder is reported as a whole.
    --json adds the author and the dates, and marks paths that are untracked or in a submodule.`,
  flags: {
    recursive: {
      type: "boolean",
      short: "r",
      unsets: "max-depth",
      help: "Report on every file in the folders",
    },
    "show-trees": { type: "boolean", short: "t", help: "Also report on the folders on the way" },
    "max-depth": { type: "integer", help: "Descend at most this many levels below each path" },
    null: { type: "boolean", short: "z", shown: "-x", help: "End lines with NUL; do not quote" },
    ...JSON_FLAG,
  },
  operands: { most: Infinity },

  async run(context, { flags, ...args }): Promise<void> {
    using repo = await context.openRepository();
    const { revisions, paths } = await splitOperands(repo, args);
    if (revisions.length > 1) {
      throw new UsageError('Expected one commit, not a range; put "--" before paths');
    }

    const depth = flags["max-depth"] ?? (flags.recursive ? -1 : 0);
    const options = {
      revision: revisions[0],
      paths,
      literalPaths: context.globals["literal-pathspecs"],
      maxDepth: depth < 0 ? Infinity : depth,
      showTrees: flags["show-trees"],
    };

    const printing = flags.json
      ? printJson(context, repo, options)
      : printLines(context, repo, options, flags.null ?? false);
    const doubtful = await printing.catch((error) => rethrowWithPathHint(error, args));
    if (doubtful === 0) return;
    const count = doubtful === 1 ? "1 path" : `${doubtful} paths`;
    warnOfShallowClone(context, `${count} may have been last changed earlier than shown`);
  },
});

/** Prints the answer as JSON, and returns how many paths end at a shallow clone's cut. */
async function printJson(
  { stdout }: Context,
  repo: Repository,
  options: LastModifiedOptions,
): Promise<number> {
  const entries = await lastModified(repo, options);
  stdout.json(entries);
  return entries.filter((entry) => entry.status === "tracked" && entry.shallow).length;
}

/** Prints the answer as Git does, and returns how many paths end at a shallow clone's cut. */
async function printLines(
  context: Context,
  repo: Repository,
  options: LastModifiedOptions,
  isRaw: boolean,
): Promise<number> {
  const { stdout } = context;
  const { paths, changes, untracked } = await reportLastModified(repo, options);
  const escapesHighBytes = internalsOf(repo).config.getBoolean("core.quotePath") ?? true;
  const order = gitPathOrder(paths);
  for (const change of changes) {
    for (const index of change.paths.toSorted((a, b) => order[a] - order[b])) {
      stdout.write(`${change.commit}\t`);
      stdout.write(isRaw ? paths[index] : quotePath(paths[index], escapesHighBytes));
      stdout.write(isRaw ? "\0" : "\n");
    }
  }
  stdout.flush();
  for (const entry of untracked) context.warn(explain(entry, options.revision ?? "HEAD"));
  return changes.reduce((sum, { shallow, paths }) => sum + (shallow ? paths.length : 0), 0);
}

function explain({ path, submodule }: UntrackedPath, revision: string): string {
  const place = submodule === undefined ? `not in ${revision}` : `in the submodule "${submodule}"`;
  return `The path "${path}" is ${place}`;
}
