import type { Answer } from "../../history/dates/answers.ts";
import {
  lastModified,
  type LastModifiedOptions,
  reportLastModified,
  type UntrackedPath,
} from "../../history/last_modified.ts";
import { hasExclusion } from "../../history/revisions/ranges.ts";
import type { Repository } from "../../repository/handle.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { DATE_FLAGS, dateOptionsOf } from "../date_flags.ts";
import { gitPathOrder } from "../git_path_order.ts";
import { pathPrinterFor } from "../path_printer.ts";
import { rethrowWithPathHint, splitOperands } from "../revisions_and_paths.ts";
import { warnOfShallowClone, warnOfShallowDates } from "../shallow_warning.ts";

/** How many paths have an answer that a shallow clone leaves uncertain. */
interface Doubts {
  readonly lastChanges: number;
  readonly creations: number;
}

export default defineCommand({
  usage: ["[<options>] [<revision-range>] [[--] <path>...]"],
  description: `Prints a commit, a tab and a path on each line. Paths are given from the current
    folder, and printed from the top of the repository. Without -r, a folder is reported as a whole.
    A commit at which a range or -n stopped the search is marked with ^.

    --created adds a space and the creating commit before the tab. --json adds the authors and the
    dates, and marks paths that are untracked or in a submodule.`,
  flags: {
    recursive: {
      type: "boolean",
      short: "r",
      unsets: "max-depth",
      help: "Report on every file in the folders",
    },
    "show-trees": { type: "boolean", short: "t", help: "Also report on the folders on the way" },
    "max-depth": { type: "integer", help: "Descend at most this many levels below each path" },
    "recurse-submodules": {
      type: "boolean",
      yieldsPrefixes: true,
      help: "Treat checked-out submodules as folders",
    },
    created: { type: "boolean", help: "Also find the commit that created each path" },
    ...DATE_FLAGS,
    "max-count": {
      type: "integer",
      short: "n",
      takesBareNumber: true,
      yieldsPrefixes: true,
      help: "Stop after n commits",
    },
    not: { type: "operand", help: "Reverse the meaning of ^ for the revisions that follow" },
    mailmap: {
      type: "boolean",
      yieldsPrefixes: true,
      help: "With --json, give authors their canonical names",
    },
    "path-index": {
      type: "string",
      value: "path",
      unsets: "no-path-index",
      help: "Use this path index in place of the repository's own",
    },
    "no-path-index": { type: "boolean", unsets: "path-index", help: "Use no path index" },
    null: { type: "boolean", short: "z", shown: "-x", help: "End lines with NUL; do not quote" },
    ...JSON_FLAG,
  },
  operands: { most: Infinity },

  async run(context, { flags, ...args }): Promise<void> {
    using repo = await context.openRepository();
    const { revisions, paths } = await splitOperands(repo, args);
    const options = {
      ...dateOptionsOf(flags),
      revision: revisions.length > 0 ? revisions : undefined,
      paths,
      literalPaths: context.globals["literal-pathspecs"],
      maxDepth: asLimit(flags["max-depth"] ?? (flags.recursive ? -1 : 0)),
      maxCount: asLimit(flags["max-count"] ?? -1),
      showTrees: flags["show-trees"],
      recurseSubmodules: flags["recurse-submodules"],
      created: flags.created,
      mailmap: flags.mailmap,
      pathIndex: flags["no-path-index"] ? false : flags["path-index"],
    };

    const printing = flags.json
      ? printJson(context, repo, options)
      : printLines(context, repo, options, flags.null ?? false);
    const doubts = await printing.catch((error) => rethrowWithPathHint(error, args));
    warnOfDoubts(context, doubts, hasExclusion(revisions) || options.maxCount < Infinity);
  },
});

/** Warns of uncertain answers. A path index is no remedy where a range or a count bounds the walk. */
function warnOfDoubts(context: Context, doubts: Doubts, isBounded: boolean): void {
  const where = isBounded ? "in another commit" : "earlier";
  const consequences = [
    ...describeDoubt(doubts.lastChanges, `last changed ${where}`),
    ...describeDoubt(doubts.creations, `created ${where}`),
  ];
  const warn = isBounded ? warnOfShallowClone : warnOfShallowDates;
  if (consequences.length > 0) warn(context, consequences.join(", and "));
}

/** Reads a number of Git's, for which any negative one means no limit. */
function asLimit(value: number): number {
  return value < 0 ? Infinity : value;
}

async function printJson(
  { stdout }: Context,
  repo: Repository,
  options: LastModifiedOptions,
): Promise<Doubts> {
  const entries = await lastModified(repo, options);
  stdout.json(entries);
  const tracked = entries.filter((entry) => entry.status === "tracked");
  return {
    lastChanges: tracked.filter((entry) => entry.shallow).length,
    creations: tracked.filter((entry) => entry.created?.shallow).length,
  };
}

/** Prints the answer as Git does. */
async function printLines(
  context: Context,
  repo: Repository,
  options: LastModifiedOptions,
  isRaw: boolean,
): Promise<Doubts> {
  const { stdout } = context;
  const { paths, changes, creations, untracked } = await reportLastModified(repo, options);
  const printPath = pathPrinterFor(stdout, repo, isRaw);
  const order = gitPathOrder(paths);
  for (const change of changes) {
    // Git prints the paths of a boundary commit in tree order.
    const sorted = change.paths.toSorted((a, b) => change.boundary ? a - b : order[a] - order[b]);
    for (const index of sorted) {
      stdout.write(`${spell(change)}${creations ? ` ${spell(creations[index])}` : ""}\t`);
      printPath(paths[index]);
      stdout.write(isRaw ? "\0" : "\n");
    }
  }
  stdout.flush();
  for (const entry of untracked) context.warn(explain(entry, options));
  return {
    lastChanges: changes.reduce((sum, { shallow, paths }) => sum + (shallow ? paths.length : 0), 0),
    creations: creations?.filter(({ shallow }) => shallow).length ?? 0,
  };
}

function spell({ commit, boundary }: Answer): string {
  return boundary ? `^${commit}` : commit;
}

/** Words why a requested path has no line. */
function explain({ path, submodule }: UntrackedPath, options: LastModifiedOptions): string {
  if (submodule !== undefined) return `The path "${path}" is in the submodule "${submodule}"`;
  const revision = [options.revision ?? "HEAD"].flat().join(" ");
  const hasWildcard = !options.literalPaths && /[*?[]/.test(path);
  return hasWildcard
    ? `No file matches "${path}" in ${revision}`
    : `The path "${path}" is not in ${revision}`;
}

/** Words what a shallow clone means for some number of paths, unless that is 0. */
function describeDoubt(count: number, event: string): string[] {
  if (count === 0) return [];
  return [`${count === 1 ? "1 path" : `${count} paths`} may have been ${event} than shown`];
}
