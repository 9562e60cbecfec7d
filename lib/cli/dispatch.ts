// Finds the command that a command line names, and runs it or shows its help.
import { INDEX_FLAGS, PROGRESS_FLAG } from "./command.ts";
import { type CommandEntry, COMMANDS } from "./command_table.ts";
import type { Context } from "./context.ts";
import { Exit, UsageError } from "./exit.ts";
import { type Flags, listChoices, parseArguments, parseLeadingFlags } from "./flags.ts";
import { VERSION } from "./version.ts";

const GLOBAL_FLAGS = {
  directory: {
    type: "list",
    short: "C",
    shown: "-x",
    value: "dir",
    help: "Run as if started there",
  },
  config: { type: "list", short: "c", shown: "-x", value: "key=value", help: "Override a setting" },
  "git-dir": { type: "string", value: "dir", help: "Use this Git directory without searching" },
  "literal-pathspecs": { type: "boolean", help: "Take paths that look like patterns as names" },
  "replace-objects": { type: "boolean", shown: "--no-x", help: "Ignore replace refs" },
  pager: { type: "boolean", shown: "--no-x", help: "Accepted for Git's sake; there is no pager" },
  version: { type: "boolean", short: "v", help: "Show the version" },
} as const;

/** The groups whose commands all take `--object-dir`. */
const INDEX_GROUPS = ["commit-graph", "multi-pack-index"];

const GLOBAL_USAGE = "[-C <dir>] [-c <key=value>] [--git-dir <dir>] <command>";

/** Runs a command line and returns the exit code. */
export async function dispatch(context: Context, args: readonly string[]): Promise<number> {
  const { flags, rest } = parseLeadingFlags(args, GLOBAL_FLAGS);
  context.globals = flags;
  if (flags.version || rest[0] === "version") return show(context, `gitchunk version ${VERSION}`);

  const wantsHelp = flags.help || rest[0] === "help";
  const [name, ...after] = rest[0] === "help" ? rest.slice(1) : rest;
  if (name === undefined || (wantsHelp && /^(-|help$)/.test(name))) {
    await showOverview(context, GLOBAL_USAGE, COMMANDS, GLOBAL_FLAGS);
    return wantsHelp ? Exit.SUCCESS : Exit.USAGE;
  }

  if (wantsHelp) after.push("--help");
  const group = COMMANDS.filter((entry) => entry.name.startsWith(`${name} `));
  if (group.length > 0) return await runInGroup(context, name, group, after);
  return await runCommand(context, find(name), after);
}

/** Runs a verb of a group, such as `commit-graph write`. Flags may come before the verb. */
async function runInGroup(
  context: Context,
  name: string,
  group: CommandEntry[],
  args: string[],
): Promise<number> {
  const groupFlags = INDEX_GROUPS.includes(name) ? INDEX_FLAGS : PROGRESS_FLAG;
  const { flags, rest } = parseLeadingFlags(args, groupFlags);
  const [verb, ...after] = rest;
  const verbs = group.map((entry) => entry.name.slice(name.length + 1));
  if (flags.help) {
    return await showOverview(context, `${name} (${verbs.join("|")})`, group, groupFlags);
  }
  if (!verbs.includes(verb)) {
    const fault = verb === undefined
      ? `Incomplete command "${name}"`
      : `Unknown command "${name} ${verb}"`;
    throw new UsageError(`${fault}: expected ${listChoices(verbs)}`);
  }
  const before = args.slice(0, args.length - after.length - 1);
  return await runCommand(context, find(`${name} ${verb}`), [...before, ...after]);
}

/** Loads a command, checks its arguments and runs it. Wrong usage is reported here. */
async function runCommand(context: Context, entry: CommandEntry, args: string[]): Promise<number> {
  const { default: command } = await entry.load();
  try {
    const parsed = parseArguments(args, command.flags);
    if (parsed.flags.help) {
      const { commandHelp } = await import("./help.ts");
      return show(context, commandHelp(entry, command));
    }

    const { required = [], most = 0 } = command.operands ?? {};
    const { operands } = parsed;
    if (operands.length > most) throw new UsageError(`Unexpected argument "${operands[most]}"`);
    const missing = required.at(operands.length);
    if (missing !== undefined) throw new UsageError(`The ${missing} is missing`);
    return await command.run(context, parsed) ?? Exit.SUCCESS;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const { usageLines } = await import("./help.ts");
    context.error(error.message);
    for (const line of usageLines(entry.name, command).split("\n")) context.note(line);
    context.note(`Run "gitchunk help ${entry.name}" for the options.`);
    return Exit.USAGE;
  }
}

function find(name: string): CommandEntry {
  const entry = COMMANDS.find((entry) => entry.name === name);
  if (entry === undefined) throw new UsageError(`Unknown command "${name}"`);
  return entry;
}

async function showOverview(
  context: Context,
  usage: string,
  commands: readonly CommandEntry[],
  flags: Flags,
): Promise<number> {
  const { overview } = await import("./help.ts");
  return show(context, overview(usage, commands, flags));
}

function show(context: Context, text: string): number {
  context.stdout.line(text);
  return Exit.SUCCESS;
}
