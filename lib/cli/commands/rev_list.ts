import { countCommits, listCommits, type WalkOptions } from "../../history/list_commits.ts";
import type { Repository } from "../../repository/repository.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { UsageError } from "../exit.ts";
import type { FlagValues } from "../flags.ts";
import { splitOperands } from "../revisions_and_paths.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

const FLAGS = {
  all: { type: "operand", help: "Start from every ref, and from HEAD" },
  branches: { type: "operand", help: "Start from every branch" },
  tags: { type: "operand", help: "Start from every tag" },
  remotes: { type: "operand", help: "Start from every remote-tracking branch" },
  not: { type: "operand", help: "Reverse the meaning of ^ for the revisions that follow" },
  "max-count": { type: "integer", short: "n", takesBareNumber: true, help: "Stop after n commits" },
  "first-parent": { type: "boolean", help: "Follow only the first parent of a merge" },
  "left-right": { type: "boolean", help: "Mark each commit with its side of A...B, < or >" },
  count: { type: "boolean", help: "Print how many there are, by side with --left-right" },
  ...JSON_FLAG,
} as const;

/** One run of the command. */
interface Request {
  readonly repo: Repository;
  readonly revisions: string[];
  readonly options: WalkOptions;
  readonly flags: FlagValues<typeof FLAGS>;
}

export default defineCommand({
  usage: ["[<options>] <revision>... [[--] <path>...]"],
  description: `Lists the commits that the revisions reach, the newest first. ^A leaves out what A
    reaches, A..B is B ^A, and A...B is what just one of the two reaches.

    With paths, it lists the commits that explain their present content. Paths are names of files
    or folders, from the current folder; patterns are refused.`,
  flags: FLAGS,
  operands: [1, Infinity],

  async run(context, { flags, ...args }): Promise<void> {
    using repo = await context.openRepository();
    const { revisions, paths } = await splitOperands(repo, args);
    if (revisions.length === 0) throw new UsageError("Expected a revision, such as HEAD");
    const limit = flags["max-count"] ?? -1;
    const options = {
      paths,
      literalPaths: context.globals["literal-pathspecs"],
      firstParent: flags["first-parent"],
      maxCount: limit < 0 ? undefined : limit,
    };
    const print = flags.count ? printCount : printCommits;
    if (await print(context, { repo, revisions, options, flags })) {
      warnOfShallowClone(context, "its history ends before this walk does");
    }
  },
});

/** Tells whether the answer touches a shallow clone's cut, as do the next. */
async function printCount({ stdout }: Context, request: Request): Promise<boolean> {
  const { repo, revisions, options, flags } = request;
  const result = await countCommits(repo, revisions, options);
  if (flags.json) stdout.json(result);
  else stdout.line(flags["left-right"] ? `${result.left}\t${result.right}` : `${result.count}`);
  return result.shallow;
}

async function printCommits({ stdout }: Context, request: Request): Promise<boolean> {
  const { repo, revisions, options, flags } = request;
  const walk = listCommits(repo, revisions, options);
  if (flags.json) stdout.json({ commits: await Array.fromAsync(walk), shallow: walk.shallow });
  else {
    const marks = flags["left-right"] ? { left: "<", right: ">" } : { left: "", right: "" };
    for await (const { id, side } of walk) stdout.line(marks[side] + id);
  }
  return walk.shallow;
}
