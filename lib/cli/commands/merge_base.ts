import { checkAncestry, independentCommits, mergeBases } from "../../history/merge_base.ts";
import type { Repository } from "../../repository/handle.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { Exit, UsageError } from "../exit.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

/** The flags that each ask another question, so that at most one may be given. */
const MODES = ["octopus", "independent", "is-ancestor"] as const;

export default defineCommand({
  usage: [
    "[--all] <commit> <commit>...",
    "[--all] --octopus <commit>...",
    "--independent <commit>...",
    "--is-ancestor <ancestor> <descendant>",
  ],
  description: `With more than two commits, the first is compared with a merge of the others. The
    exit code is 1 if there is no common ancestor, or if --is-ancestor finds that it is not one.`,
  flags: {
    all: { type: "boolean", short: "a", help: "Print every merge base, not just the newest" },
    octopus: { type: "boolean", help: "Find the ancestors that all of the commits have in common" },
    independent: { type: "boolean", help: "Print the commits that none of the others reaches" },
    "is-ancestor": { type: "boolean", help: "Tell whether the first is an ancestor of the second" },
    ...JSON_FLAG,
  },
  operands: { required: ["first commit"], most: Infinity },

  async run(context, { flags, operands }): Promise<number | void> {
    const [mode, rival] = MODES.filter((name) => flags[name]);
    if (rival !== undefined) throw new UsageError(`Cannot combine --${mode} and --${rival}`);
    if (flags.all && (flags.independent || flags["is-ancestor"])) {
      throw new UsageError(`Cannot combine --${mode} and --all`);
    }
    if (operands.length < 2 && !flags.octopus && !flags.independent) {
      throw new UsageError("The second commit is missing");
    }
    if (flags["is-ancestor"] && operands.length > 2) {
      throw new UsageError(`Unexpected argument "${operands[2]}"`);
    }
    using repo = await context.openRepository();
    if (flags.independent) return await reportIndependent(context, repo, operands, flags);
    const report = flags["is-ancestor"] ? reportAncestry : reportBases;
    return await report(context, repo, operands, flags) ? Exit.SUCCESS : Exit.NO;
  },
});

/** Runs `--is-ancestor`, and returns the answer. */
async function reportAncestry(
  context: Context,
  repo: Repository,
  [ancestor, descendant]: string[],
  { json }: { json?: boolean },
): Promise<boolean> {
  const result = await checkAncestry(repo, ancestor, descendant);
  if (json) context.stdout.json(result);
  if (result.shallow) warnOfShallowClone(context, `"${ancestor}" may be an ancestor after all`);
  return result.isAncestor;
}

/** Runs `--independent`. */
async function reportIndependent(
  context: Context,
  repo: Repository,
  revisions: string[],
  { json }: { json?: boolean },
): Promise<void> {
  const result = await independentCommits(repo, revisions);
  if (json) context.stdout.json(result);
  else for (const commit of result.commits) context.stdout.line(commit);
  if (result.shallow) warnOfShallowClone(context, "one of these commits may reach another");
}

/** Prints the merge bases or why there is none, and tells whether there is one. */
async function reportBases(
  context: Context,
  repo: Repository,
  revisions: string[],
  { all, octopus, json }: { all?: boolean; octopus?: boolean; json?: boolean },
): Promise<boolean> {
  const result = await mergeBases(repo, revisions, { octopus });
  const commits = all ? result.commits : result.commits.slice(0, 1);
  if (json) context.stdout.json({ ...result, commits });
  else for (const commit of commits) context.stdout.line(commit);

  if (result.outcome === "unrelated") {
    context.note("No merge base: the histories are unrelated");
  } else if (result.outcome === "too-shallow") {
    warnOfShallowClone(context, "its history is too short to find a merge base");
  } else if (result.shallow) {
    warnOfShallowClone(context, "there may be a better merge base");
  }
  return commits.length > 0;
}
