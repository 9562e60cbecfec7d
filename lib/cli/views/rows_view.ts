// The decoded records of a chunk, and the differences between two files.
import type { ChunkDifference, FileDifference } from "../../doctor/inspect/diff.ts";
import type { ChunkRow } from "../../doctor/inspect/types.ts";
import { escapeControls } from "../terminal.ts";
import { counted, indent, joinCells, joinSections, tabulate } from "./layout.ts";
import type { View } from "./view.ts";

/** Rows are printed in batches, so that columns line up without all being held. */
const BATCH_SIZE = 1024;

/** Yields a table of rows, with titles wherever the fields change. */
export function* rowLines(rows: Iterable<ChunkRow>, { paint }: View): Generator<string> {
  let shown = "";
  let widths: number[] = [];
  for (const batch of batchesOf(rows)) {
    const titles = ["#", "at", ...Object.keys(batch[0].fields).map(escapeControls)];
    const cells = batch.map(({ index, offset, fields }) =>
      [index < 0 ? "" : index, offset, ...Object.values(fields)].map(spell)
    );
    const isNew = titles.join() !== shown;
    const align = "rr" + Object.values(batch[0].fields)
      .map((value) => typeof value === "number" || typeof value === "bigint" ? "r" : "l").join("");
    widths = titles.map((title, column) =>
      Math.max(title.length, isNew ? 0 : widths[column], ...cells.map((row) => row[column].length))
    );

    if (isNew) yield paint("dim", joinCells(titles, widths, align));
    shown = titles.join();
    for (const [index, offset, ...values] of cells) {
      yield joinCells([paint("dim", index), paint("dim", offset), ...values], widths, align);
    }
  }
}

/** Groups rows that follow each other and have the same fields. */
function* batchesOf(rows: Iterable<ChunkRow>): Generator<ChunkRow[]> {
  const batch: ChunkRow[] = [];
  let shape = "";
  for (const row of rows) {
    const names = Object.keys(row.fields).join();
    if (batch.length === BATCH_SIZE || (batch.length > 0 && names !== shape)) yield batch.splice(0);
    shape = names;
    batch.push(row);
  }
  if (batch.length > 0) yield batch;
}

/** Makes the lines of `inspect --diff`. */
export function differenceLines(
  { offset, header, chunks }: FileDifference,
  paths: readonly string[],
  view: View,
): string[] {
  const { paint } = view;
  if (offset === undefined) return [`${paint("green", "✓")} The files are the same`];
  const [first, ...others] = chunks;
  const fields = Object.entries(header).map(([name, values]) => [name, ...values]);
  const sections = [
    [paint("red", `A  ${view.path(paths[0])}`), paint("green", `B  ${view.path(paths[1])}`)],
    first
      ? [paint("bold", `First difference: chunk ${summaryOf(first)}`), ...recordLines(first, view)]
      : [paint("bold", `First difference: byte ${offset}, which is in no chunk`)],
    fields.length > 0 ? ["Header:", ...sideBySide(fields, view)] : [],
    others.length > 0 ? ["Other chunks that differ:", ...indent(others.map(summaryOf))] : [],
  ];
  return joinSections(sections);
}

/** Says in one line where a chunk differs. */
function summaryOf({ id, sizes: chunkSizes, start, records }: ChunkDifference): string {
  const [a, b] = chunkSizes;
  if (a === undefined || b === undefined) {
    return `${id}, which only ${b === undefined ? "A" : "B"} has`;
  }
  const index = records.find((record) => record !== undefined)?.index ?? -1;
  const sizes = a === b ? "" : `; ${counted(a, "byte")} in A, ${counted(b, "byte")} in B`;
  return `${id}${index < 0 ? "" : `, record ${index}`} (byte ${start} of the chunk${sizes})`;
}

function recordLines({ records }: ChunkDifference, view: View): string[] {
  const [a, b] = records;
  const names = Object.keys({ ...a?.fields, ...b?.fields });
  return sideBySide(names.map((name) => [name, a?.fields[name], b?.fields[name]]), view);
}

/** Lays out rows of a name and two values, showing both values only where they differ. */
function sideBySide(rows: readonly (readonly unknown[])[], { paint }: View): string[] {
  const cells = rows.map((row) => row.map(spell)).flatMap(([name, a, b]) =>
    a === b
      ? [[paint("dim", name), "", a]]
      : [[name, paint("red", "A"), paint("red", a)], ["", paint("green", "B"), paint("green", b)]]
  );
  return indent(tabulate(cells, "lll"));
}

function spell(value: unknown): string {
  if (typeof value === "number") return String(value);
  return escapeControls(Array.isArray(value) ? value.join(" ") : String(value ?? "(none)"));
}
