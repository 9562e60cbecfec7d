import { type CommitWalkOptions, countCommits, listCommits } from "../../history/list_commits.ts";
import type { Repository } from "../../repository/handle.ts";
import { defineCommand, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { UsageError } from "../exit.ts";
import type { FlagValues } from "../flags.ts";
import { rethrowWithPathHint, splitOperands } from "../revisions_and_paths.ts";
import { warnOfShallowClone } from "../shallow_warning.ts";

const FLAGS = {
  all: { type: "operand", help: "Start from every ref, and from HEAD" },
  branches: { type: "operand", help: "Start from every branch" },
  tags: { type: "operand", help: "Start from every tag" },
  remotes: { type: "operand", help: "Start from every remote-tracking branch" },
  not: { type: "operand", help: "Reverse the meaning of ^ for the revisions that follow" },
  "max-count": { type: "integer", short: "n", takesBareNumber: true, help: "Stop after n commits" },
  skip: { type: "integer", help: "Pass over n commits before listing any" },
  since: { type: "string", value: "date", unsets: "after", help: "Stop at commits before a date" },
  after: { type: "string", value: "date", unsets: "since", help: "The same as --since" },
  until: {
    type: "string",
    value: "date",
    unsets: "before",
    help: "Leave out commits after a date",
  },
  before: { type: "string", value: "date", unsets: "until", help: "The same as --until" },
  merges: { type: "boolean", help: "List only merges" },
  "no-merges": { type: "boolean", help: "List no merges" },
  reverse: { type: "boolean", toggles: true, help: "List the selected commits oldest first" },
  parents: { type: "boolean", help: "Print each commit's parents, simplified for any paths" },
  "first-parent": { type: "boolean", help: "Follow only the first parent of a merge" },
  "left-right": { type: "boolean", help: "Mark each commit with its side of A...B, < or >" },
  count: { type: "boolean", help: "Print how many there are, by side with --left-right" },
  objects: { type: "boolean", help: "Also list the trees, blobs and tags, with their paths" },
  "use-bitmap-index": { type: "boolean", help: "With --objects, use bitmaps, which give no paths" },
  details: { type: "boolean", help: "With --json, add each commit's people, dates and message" },
  mailmap: { type: "boolean", help: "With --json, add the details, with the mailmap's names" },
  ...THREADS_FLAG,
  ...JSON_FLAG,
} as const;

const LINE_FEED = 0x0a;

/** One run of the command. */
interface Request {
  readonly repo: Repository;
  readonly revisions: string[];
  readonly options: CommitWalkOptions;
  readonly flags: FlagValues<typeof FLAGS>;
}

export default defineCommand({
  usage: ["[<options>] <revision>... [[--] <path>...]"],
  description: `Lists the commits that the revisions reach, the newest first. ^A leaves out what A
    reaches, A..B is B ^A, and A...B is what just one of the two reaches.

    With paths, it lists the commits that explain their present content. Paths start at the current
    folder, and may have wildcards and magic, as in "*.md" and ":!docs".`,
  flags: FLAGS,
  operands: { required: ["revision"], most: Infinity },

  async run(context, { flags, ...args }): Promise<void> {
    using repo = await context.openRepository();
    const { revisions, paths } = await splitOperands(repo, args);
    if (revisions.length === 0) throw new UsageError("Expected a revision, such as HEAD");
    const options = {
      paths,
      literalPaths: context.globals["literal-pathspecs"],
      ...await walkOptionsOf(flags),
    };
    if (flags.objects && (paths.length > 0 || flags["left-right"])) {
      const other = paths.length > 0 ? "paths" : "--left-right";
      throw new UsageError(`Cannot combine --objects and ${other}`);
    }

    if (flags.details && !showsPeople(flags)) {
      throw new UsageError("Expected --details with --json, and a list of commits");
    }

    const shallow = await print(context, { repo, revisions, options, flags })
      .catch((error) => rethrowWithPathHint(error, args));
    if (shallow) warnOfShallowClone(context, "its history ends before this walk does");
  },
});

/** Turns the flags into the library's options. As in Git, a negative number means no limit. */
async function walkOptionsOf(flags: Request["flags"]): Promise<CommitWalkOptions> {
  const limit = flags["max-count"] ?? -1;
  const mailmap = flags.mailmap && showsPeople(flags);
  return {
    maxCount: limit < 0 ? undefined : limit,
    skip: Math.max(flags.skip ?? 0, 0),
    since: await dateOf(flags, "since") ?? await dateOf(flags, "after"),
    until: await dateOf(flags, "until") ?? await dateOf(flags, "before"),
    minParents: flags.merges ? 2 : undefined,
    maxParents: flags["no-merges"] ? 1 : undefined,
    firstParent: flags["first-parent"],
    reverse: flags.reverse,
    parents: flags.parents,
    details: flags.details || mailmap,
    mailmap,
  };
}

/** Tells whether the output has room for the people of each commit. */
function showsPeople({ json, objects, count }: Request["flags"]): boolean {
  return Boolean(json) && !objects && !count;
}

async function dateOf(
  flags: Request["flags"],
  name: "since" | "after" | "until" | "before",
): Promise<Date | undefined> {
  const text = flags[name];
  if (text === undefined) return undefined;
  const { parseCommitDate } = await import("../expiry_date.ts");
  const date = parseCommitDate(text, new Date());
  if (date !== undefined) return date;
  const expected = 'a date such as "2026-01-31 12:00" or "2 weeks ago"';
  throw new UsageError(`The option --${name} is "${text}", expected ${expected}`);
}

/** Prints what the flags ask for, and tells whether the answer touches a shallow clone's cut. */
function print(context: Context, request: Request): Promise<boolean> {
  if (request.flags.objects) return printObjects(context, request);
  return request.flags.count ? printCount(context, request) : printCommits(context, request);
}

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
  if (flags.json) {
    stdout.json({ commits: await Array.fromAsync(walk), shallow: walk.shallow });
  } else {
    const marks = flags["left-right"] ? { left: "<", right: ">" } : { left: "", right: "" };
    for await (const commit of walk) stdout.line(marks[commit.side] + withParents(commit));
  }
  return walk.shallow;
}

async function printObjects({ stdout }: Context, request: Request): Promise<boolean> {
  const { countObjects, listObjects } = await import("../../history/list_objects.ts");
  const { repo, revisions, flags } = request;
  const options = {
    ...request.options,
    useBitmaps: flags["use-bitmap-index"],
    threads: flags.threads,
  };
  if (flags.count) {
    const result = await countObjects(repo, revisions, options);
    if (flags.json) stdout.json(result);
    else stdout.line(`${result.count}`);
    return result.shallow;
  }

  const walk = listObjects(repo, revisions, options);
  if (flags.json) {
    stdout.json({ objects: await Array.fromAsync(walk), shallow: walk.shallow });
  } else {
    for await (const object of walk) {
      const { id, path, pathBytes } = object;
      stdout.write(path === undefined ? withParents(object) : `${id} `);
      if (path !== undefined) stdout.writeForeign(firstLine(pathBytes ?? path));
      stdout.line();
    }
  }
  return walk.shallow;
}

function withParents({ id, parents }: { id: string; parents?: string[] }): string {
  return parents === undefined ? id : [id, ...parents].join(" ");
}

/** Cuts a path at its first line feed, as Git does. */
function firstLine(path: string | Uint8Array): string | Uint8Array {
  const end = typeof path === "string" ? path.indexOf("\n") : path.indexOf(LINE_FEED);
  return end < 0 ? path : path.slice(0, end);
}
