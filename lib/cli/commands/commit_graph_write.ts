import type { StartingPoints } from "../../commit-graph/write/starting_points.ts";
import { writeCommitGraph } from "../../commit-graph/write/write.ts";
import { failure } from "../../core/errors.ts";
import { hashLength } from "../../core/hash.ts";
import type { Repository } from "../../repository/handle.ts";
import { defineCommand, INDEX_FLAGS, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import { UsageError } from "../exit.ts";

export default defineCommand({
  usage: ["[--reachable | --stdin-commits | --stdin-packs] [<options>]"],
  description: "The graph holds the starting commits and all their ancestors. Without one of the " +
    "three options that choose them, every packed commit is a starting commit.",
  flags: {
    reachable: { type: "boolean", help: "Start from every ref" },
    "stdin-commits": { type: "boolean", help: "Start from the full IDs on standard input" },
    "stdin-packs": { type: "boolean", help: "Start from the packs whose file names are on it" },
    append: { type: "boolean", help: "Keep the commits of the graph that is there" },
    "changed-paths": {
      type: "boolean",
      shown: "--[no-]x",
      help: "Write filters that speed up file history; once there, they are kept",
    },
    "max-new-filters": { type: "integer", value: "n", help: "Compute at most this many filters" },
    split: {
      type: "optional",
      choices: ["no-merge", "replace"],
      help: "Add a layer to a chain, merging small layers into it by default",
    },
    "size-multiple": {
      type: "integer",
      value: "n",
      help: "Merge a layer of at most n times the new commits; the default is 2",
    },
    "max-commits": {
      type: "integer",
      value: "n",
      help: "Merge downward while the new layer has more than n commits",
    },
    "expire-time": {
      type: "string",
      value: "date",
      help: "Keep unlisted layer files that are newer than this, such as 2.weeks.ago",
    },
    ...INDEX_FLAGS,
    ...THREADS_FLAG,
    ...JSON_FLAG,
  },
  async run(context, { flags }): Promise<void> {
    const sources = [flags.reachable, flags["stdin-commits"], flags["stdin-packs"]];
    if (sources.filter(Boolean).length > 1) {
      throw new UsageError("Cannot combine --reachable, --stdin-commits and --stdin-packs");
    }
    for (const name of ["size-multiple", "max-commits"] as const) {
      if ((flags[name] ?? 0) >= 0) continue;
      throw new UsageError(`Cannot use --${name}=${flags[name]}: expected at least 0`);
    }
    const expireTime = await readExpireTime(flags["expire-time"]);

    using repo = await context.openRepository();
    let from: StartingPoints = flags.reachable ? "reachable" : "packs";
    if (flags["stdin-packs"]) from = { packs: await context.readLines() };
    if (flags["stdin-commits"]) {
      from = { commits: leadingIds(await context.readLines(), repo) };
    }

    const result = await writeCommitGraph(repo, {
      ...context.task(flags.progress),
      from,
      append: flags.append,
      objectDir: flags["object-dir"],
      changedPaths: flags["changed-paths"],
      // --no-max-new-filters also lifts the limit in the config.
      maxNewFilters: "max-new-filters" in flags ? flags["max-new-filters"] ?? -1 : undefined,
      split: flags.split,
      sizeMultiple: flags["size-multiple"],
      maxCommits: flags["max-commits"],
      expireTime,
      threads: flags.threads,
    });
    if (flags.json) context.stdout.json(result);
    else if (!result.written && result.reason === "no-commits") {
      const hint = from === "packs" ? " in any pack; --reachable finds loose ones too" : "";
      context.warn(`Not writing a commit-graph: there are no commits${hint}`);
    }
  },
});

async function readExpireTime(text: string | undefined): Promise<Date | undefined> {
  if (text === undefined) return undefined;
  const { parseExpiryDate } = await import("../expiry_date.ts");
  const date = parseExpiryDate(text, new Date());
  if (date !== undefined) return date;
  throw new UsageError(
    `Cannot read "${text}" as a date: expected one like 2026-01-31, @1700000000, now or 2.weeks.ago`,
  );
}

/**
 * Reads the ID at the start of each line. The rest is ignored, so `git show-ref` output will do.
 */
function leadingIds(lines: readonly string[], { hash }: Repository): string[] {
  const digits = 2 * hashLength(hash);
  const pattern = new RegExp(`^[0-9a-f]{${digits}}`, "i");
  return lines.map((line, index) => {
    if (pattern.test(line)) return line.slice(0, digits);
    throw failure(
      "bad-input",
      `Cannot read line ${index + 1} of standard input: it is "${line}", ` +
        `expected an ID of ${digits} hex digits`,
    );
  });
}
