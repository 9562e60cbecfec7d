// The report of `inspect` on one file.
import type { Finding } from "../../core/finding.ts";
import type { InspectedFile } from "../../doctor/inspect/types.ts";
import { escapeControls, wrap } from "../terminal.ts";
import { bar, byteSize, grouped, indent, percent, tabulate, widthOf } from "./layout.ts";
import { statisticsView } from "./statistics_view.ts";
import { placeWithin, type View } from "./view.ts";

const FINDINGS_PER_CODE = 3;
const WIDEST_BAR = 24;
const NARROWEST_BAR = 4;
/** The columns that the indent and the label of a fact take. */
const LABEL_WIDTH = 14;
const BYTES_PER_LINE = 16;
/** An offset that lies further than this past the end of the file is not worth showing. */
const ABSURD_DISTANCE = 2 ** 32;

/** Makes the lines for a file. `all` has the reports on a chain's layers. */
export function fileView(file: InspectedFile, all: readonly InspectedFile[], view: View): string[] {
  const { paint } = view;
  const { facts, table } = statisticsView(file, all, view);
  const state = file.findings.length === 0 ? paint("green", "✓ intact") : paint("red", "✗ damaged");
  const format = file.format === "unknown"
    ? "chunk file (give --description to decode it)"
    : escapeControls(file.format);
  const labeled = [...headerFacts(file, view), ...facts].flatMap(([label, text]) => {
    // Wrapping would count the color codes as columns.
    const lines = text.includes("\x1b") ? [text] : wrap(text, view.width - LABEL_WIDTH);
    return lines.map((line, index) => [paint("dim", index === 0 ? label : ""), line]);
  });
  const sections = [
    tabulate(labeled, "ll"),
    chunkTable(file, view),
    table,
    findingLines(file.findings, view),
    excerptLines(file, view),
  ];
  return [
    paint("bold", view.path(file.path)),
    `  ${paint("cyan", format)} · ${file.hash} · ${byteSize(file.size)} · ${state}`,
    ...sections.flatMap((lines) => lines.length === 0 ? [] : ["", ...indent(lines)]),
  ];
}

function headerFacts({ header, checksum }: InspectedFile, { paint }: View): string[][] {
  const fields = Object.entries(header).map(([name, value]) => escapeControls(`${name}=${value}`));
  const state = checksum?.isValid ? paint("green", "✓ right") : paint("red", "✗ wrong");
  const facts: string[][] = [];
  if (fields.length > 0) facts.push(["Header", fields.join(" ")]);
  if (checksum !== undefined) facts.push(["Checksum", `${checksum.stored} ${state}`]);
  return facts;
}

/** Makes the table of contents, with a bar for each chunk's size. */
function chunkTable({ chunks, size, findings, format }: InspectedFile, view: View): string[] {
  if (chunks.length === 0) return [];
  const { paint } = view;
  const atFault = new Set(findings.map(({ chunk }) => chunk));
  const misplaced = new Set(
    findings.filter(({ code, chunk }) => code.startsWith("offset-") && chunk !== undefined).map((
      { chunk },
    ) => chunk),
  );
  const kind = format === "bitmap" ? "Section" : "Chunk";
  const titles = [kind, "Meaning", "Offset", "Size", "Records", "Share"];
  const lines = tabulate([
    titles.map((title) => paint("dim", title)),
    ...chunks.map((chunk, index) => [
      atFault.has(chunk.id) ? paint("red", `${chunk.id} ✗`) : paint("bold", chunk.id),
      chunk.meaning === undefined ? paint("dim", "not described") : escapeControls(chunk.meaning),
      chunk.offset > size + ABSURD_DISTANCE ? paint("red", "invalid") : String(chunk.offset),
      // Where the next offset is of no use, all up to the one after it may be this chunk's.
      (misplaced.has(chunks[index + 1]?.id) ? "≤" : "") + grouped(chunk.size),
      chunk.records === undefined ? "" : grouped(chunk.records),
      percent(chunk.size, size),
    ]),
  ], "llrrrr");

  const room = Math.max(NARROWEST_BAR, Math.min(WIDEST_BAR, view.width - widthOf(lines[0]) - 3));
  const largest = chunks.reduce((most, chunk) => Math.max(most, chunk.size), 0);
  return lines.map((line, row) => {
    const chunkSize = row === 0 ? 0 : chunks[row - 1].size;
    return chunkSize ? `${line} ${paint("cyan", bar(chunkSize, largest, room))}` : line;
  });
}

/** Lists the first few findings of each code, and counts the rest. */
function findingLines(findings: readonly Finding[], view: View): string[] {
  const { paint } = view;
  return [...Map.groupBy(findings, ({ code }) => code)].flatMap(([code, group]) => {
    const lines = group.slice(0, FINDINGS_PER_CODE).flatMap((finding) => [
      `${paint("red", `✗ ${code}`)} ${placeWithin(finding).replace(/^./, "at $&")}`.trimEnd(),
      ...indent(wrap(view.text(finding.message), view.width - 4)),
    ]);
    const more = group.length - FINDINGS_PER_CODE;
    return more > 0 ? [...lines, paint("dim", `  and ${grouped(more)} more of this kind`)] : lines;
  });
}

/** Makes a hex dump, with a mark under the byte at fault. */
function excerptLines({ excerpt, size }: InspectedFile, { paint }: View): string[] {
  if (excerpt === undefined) return [];
  const { start, faultAt } = excerpt;
  const bytes = excerpt.hex.match(/../g) ?? [];
  const lines: string[] = [];
  const margin = String(start + bytes.length).length;
  const end = Math.max(start + bytes.length, faultAt + 1);
  for (let at = start; at < end; at += BYTES_PER_LINE) {
    const row = bytes.slice(at - start, at - start + BYTES_PER_LINE);
    const marked = faultAt - at;
    const hex = row.map((byte, column) => column === marked ? paint("red", byte) : byte).join(" ");
    const text = String.fromCharCode(...row.map((byte) => parseInt(byte, 16)))
      .replace(/[^ -~]/g, ".");
    const gap = " ".repeat(3 * BYTES_PER_LINE + 1 - widthOf(hex));
    lines.push(`${paint("dim", String(at).padStart(margin))}  ${hex}${gap}${paint("dim", text)}`);
    if (marked < 0 || marked >= BYTES_PER_LINE) continue;
    const label = faultAt === size ? "the file ends" : `byte ${faultAt}`;
    lines.push(" ".repeat(margin + 2 + 3 * marked) + paint("red", `^^ ${label}`));
  }
  return lines;
}
