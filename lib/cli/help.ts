// Help texts, made from the descriptions of commands and flags.
import type { Command } from "./command.ts";
import type { CommandEntry } from "./command_table.ts";
import type { Flag, Flags } from "./flags.ts";
import { wrap } from "./terminal.ts";

const WIDTH = 80;
const WIDEST_LABEL = 28;

/** Makes the help of the program, or of a group of commands. */
export function overview(usage: string, commands: readonly CommandEntry[], flags: Flags): string {
  return [
    `usage: gitchunk ${usage}`,
    `Commands:\n${columns(commands.map(({ name, summary }) => [name, summary]))}`,
    options(flags),
    'Run "gitchunk help <command>" for the options of a command.',
  ].join("\n\n");
}

/** Makes the help of one command. */
export function commandHelp({ name, summary }: CommandEntry, command: Command): string {
  const paragraphs = [`${summary}.`, ...command.description?.split(/\n\s*\n/) ?? []];
  return [
    usageLines(name, command),
    ...paragraphs.map((paragraph) => wrap(paragraph, WIDTH).join("\n")),
    options(command.flags),
  ].join("\n\n");
}

/** Lists the forms of one command, one on each line. */
export function usageLines(name: string, { usage }: Command): string {
  return usage
    .map((form, index) => `${index === 0 ? "usage" : "   or"}: gitchunk ${name} ${form}`.trimEnd())
    .join("\n");
}

function options(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, flag]) => [label(name, flag), flag.help]);
  return `Options:\n${columns([...rows, ["-h, --help", "Show this help"]])}`;
}

/** Spells a flag for the help, as in `-n, --max-count <n>`. */
function label(name: string, { type, short, shown = "--x", value, choices }: Flag): string {
  const spellings: string[] = [];
  if (short !== undefined) spellings.push(`-${short}`);
  if (shown !== "-x") spellings.push(shown.replace(/x$/, name));
  const names = spellings.join(", ");
  if (type === "boolean" || type === "operand") return names;
  const placeholder = choices?.join("|") ?? `<${value ?? (type === "integer" ? "n" : type)}>`;
  return type === "optional" ? `${names}[=${placeholder}]` : `${names} ${placeholder}`;
}

/** Lays out labels and their texts in two columns. A long label gets a line of its own. */
function columns(rows: string[][]): string {
  const fitting = rows.map(([label]) => label.length).filter((length) => length <= WIDEST_LABEL);
  const indent = " ".repeat(Math.max(0, ...fitting) + 4);
  return rows.map(([label, text]) => {
    const head = `  ${label}  `;
    const start = head.length > indent.length
      ? `  ${label}\n${indent}`
      : head.padEnd(indent.length);
    return start + wrap(text, WIDTH - indent.length).join(`\n${indent}`);
  }).join("\n");
}
