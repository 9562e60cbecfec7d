import { encodeText } from "../../core/bytes.ts";
import { type ChangedPath, changedPaths } from "../../history/changed_paths.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import { UsageError } from "../exit.ts";
import type { FlagValues } from "../flags.ts";
import type { Output } from "../output.ts";
import { type PathPrinter, pathPrinterFor } from "../path_printer.ts";
import { rethrowWithPathHint, splitOperands } from "../revisions_and_paths.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

const FLAGS = {
  recursive: { type: "boolean", short: "r", shown: "-x", help: "Report on the files in folders" },
  "name-only": { type: "boolean", help: "Print only the paths" },
  "name-status": { type: "boolean", help: "Print a letter for the kind of change, and the paths" },
  null: { type: "boolean", short: "z", shown: "-x", help: "End fields with NUL; do not quote" },
  "merge-base": { type: "boolean", help: "Compare <new> with the merge base of the two" },
  "find-renames": {
    type: "optional",
    short: "M",
    value: "score",
    unsets: "renames",
    help: "Report exact renames, as -M100%",
  },
  renames: { type: "boolean", shown: "--no-x", unsets: "find-renames", help: "Cancel -M100%" },
  root: { type: "boolean", help: "Compare a commit without a parent with the empty tree" },
  "commit-id": { type: "boolean", shown: "--no-x", help: "Do not print a single commit's ID" },
  ...JSON_FLAG,
} as const;

type DiffFlags = FlagValues<typeof FLAGS>;

const STATUS_LETTERS: Record<ChangedPath["status"], string> = {
  added: "A",
  deleted: "D",
  modified: "M",
  "type-changed": "T",
  renamed: "R100",
};

export default defineCommand({
  usage: [
    "[<options>] <old> <new> [[--] <path>...]",
    "[<options>] <commit> [[--] <path>...]",
  ],
  description: `Lists the paths that differ between two commits or trees, with their modes, their
    IDs and the kind of change. Without -r, a folder is reported as a whole.

    A single commit is compared with its parent, and its ID is printed first. A merge prints
    nothing, and nor does a root commit without --root.`,
  flags: FLAGS,
  operands: { required: ["revision"], most: Infinity },

  async run(context, { flags, ...args }): Promise<void> {
    if (flags["name-only"] && flags["name-status"]) {
      throw new UsageError("Cannot combine --name-only and --name-status");
    }
    const renames = wantsRenames(flags["find-renames"] ?? flags.renames ?? false);
    using repo = await context.openRepository();
    const { revisions, paths } = await splitOperands(repo, args);
    if (revisions.length === 0) throw new UsageError("Expected a revision, such as HEAD");

    const result = await changedPaths(repo, revisions, {
      paths,
      literalPaths: context.globals["literal-pathspecs"],
      mergeBase: flags["merge-base"],
      recursive: flags.recursive ?? false,
      root: flags.root,
      renames,
    }).catch((error) => rethrowWithPathHint(error, args));

    const { stdout } = context;
    if (flags.json) {
      stdout.json(result);
    } else if (result.changes.length > 0) {
      const hasHeader = result.kind !== "two" && (flags["commit-id"] ?? true);
      if (hasHeader) stdout.write(result.to + (flags.null ? "\0" : "\n"));
      const printPath = pathPrinterFor(stdout, repo, flags.null ?? false);
      for (const change of result.changes) printChange(stdout, change, flags, printPath);
    }
    if (!result.shallow) return;
    const doubt = result.kind === "root"
      ? `it lacks the parents of ${result.to}`
      : "there may be a better merge base";
    warnOfShallowClone(context, doubt);
  },
});

/** Reads the value of `-M`, and refuses a score that would need the files' content. */
function wantsRenames(score: string | boolean): boolean {
  if (score === false) return false;
  if (score !== true && isFullScore(score)) return true;
  const meaning = score === true ? "without a score" : `with the score "${score}"`;
  throw new UsageError(
    `Cannot find renames ${meaning}: only exact renames are found, as no file is read; use -M100%`,
  );
}

/** Tells whether a score is 100%. Digits alone follow a decimal point, so "100" is 10%. */
function isFullScore(score: string): boolean {
  if (/^\d+(\.\d*)?%$/.test(score)) return parseFloat(score) >= 100;
  return /^\d+\.\d*$/.test(score) && parseFloat(score) >= 1;
}

/** Prints one change in the format that the flags ask for. */
function printChange(
  stdout: Output,
  change: ChangedPath,
  flags: DiffFlags,
  printPath: PathPrinter,
): void {
  const { status, before, after } = change;
  const separator = flags.null ? "\0" : "\t";
  if (!flags["name-only"]) {
    if (!flags["name-status"]) stdout.write(modesAndIds(change));
    stdout.write(STATUS_LETTERS[status] + separator);
  }
  const hasBothPaths = status === "renamed" && !flags["name-only"];
  const versions = hasBothPaths ? [before!, after!] : [(after ?? before)!];
  for (const [index, { path, pathBytes = encodeText(path) }] of versions.entries()) {
    if (index > 0) stdout.write(separator);
    printPath(pathBytes);
  }
  stdout.write(flags.null ? "\0" : "\n");
}

/** Returns the start of a line in Git's raw format, where a missing side is all zeros. */
function modesAndIds({ before, after }: ChangedPath): string {
  const missing = { mode: "000000", id: "0".repeat((after ?? before)!.id.length) };
  const [old, current] = [before ?? missing, after ?? missing];
  return `:${old.mode} ${current.mode} ${old.id} ${current.id} `;
}
