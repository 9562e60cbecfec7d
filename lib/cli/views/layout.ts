// Tables, numbers and bars for the reports of `inspect` and `doctor`.
import { isAbsolute, relative, sep } from "../../io/paths.ts";

const LOG_WIDTH = 100;
/** The blocks that are from no to seven eighths of a column wide. */
const EIGHTHS = " ▏▎▍▌▋▊▉";
const SIZE_UNITS = ["KiB", "MiB", "GiB", "TiB"];

/** Returns the width of the terminal, or one that suits a log. */
export function screenWidth(isTerminal: boolean): number {
  if (!isTerminal) return LOG_WIDTH;
  try {
    return Deno.consoleSize().columns || LOG_WIDTH;
  } catch {
    return LOG_WIDTH;
  }
}

/** Counts the columns that a text takes, without its colors. */
export function widthOf(text: string): number {
  // deno-lint-ignore no-control-regex
  return text.replace(/\x1b\[\d+m/g, "").length;
}

/** Lays cells out in columns. `align` has an `l` or an `r` for each. */
export function tabulate(rows: readonly (readonly string[])[], align: string): string[] {
  const widths = [...align].map((_, column) =>
    rows.reduce((most, row) => Math.max(most, widthOf(row[column] ?? "")), 0)
  );
  return rows.map((row) => joinCells(row, widths, align));
}

/** Lays out one row of a table whose widths are known. */
export function joinCells(
  row: readonly string[],
  widths: readonly number[],
  align: string,
): string {
  return row.map((cell, column) => {
    const padding = " ".repeat(Math.max(0, widths[column] - widthOf(cell)));
    return align[column] === "r" ? padding + cell : cell + padding;
  }).join("  ").trimEnd();
}

/** Joins the sections that have lines, with a blank line between them. */
export function joinSections(sections: readonly (readonly string[])[]): string[] {
  return sections.filter((lines) => lines.length > 0).flatMap((lines) => ["", ...lines]).slice(1);
}

/** Moves lines to the right. */
export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** Spells a number with commas between its thousands. */
export function grouped(value: number): string {
  return String(value).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** Spells a number and its noun, such as `1,200 commits`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

/** Spells a size in the largest unit that it fills. */
export function byteSize(size: number): string {
  const unit = SIZE_UNITS.findLastIndex((_, unit) => size >= 1024 ** (unit + 1));
  if (unit < 0) return counted(size, "byte");
  return `${(size / 1024 ** (unit + 1)).toFixed(1)} ${SIZE_UNITS[unit]}`;
}

/** Spells a share, which shows as 0% or 100% only if it is exactly that. */
export function percent(part: number, whole: number): string {
  if (part === 0) return "0%";
  if (part === whole) return "100%";
  const share = 100 * part / whole;
  return share < 0.1 ? "<0.1%" : `${Math.min(share, 99.9).toFixed(1)}%`;
}

/** Draws a bar for a share. Any share above zero is visible. */
export function bar(part: number, whole: number, width: number): string {
  const eighths = part === 0 ? 0 : Math.max(1, Math.round(8 * width * Math.min(1, part / whole)));
  return ("█".repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8]).trimEnd();
}

/** Returns a path as seen from a folder, if it lies inside it. */
export function shortPath(path: string, from: string): string {
  const short = relative(from, path);
  return short === "" || short.startsWith(`..${sep}`) || isAbsolute(short) ? path : short;
}
