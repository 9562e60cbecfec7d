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

/** The lines for a file. `all` has the reports on a chain's layers. */
export function fileView(file: InspectedFile, all: readonly InspectedFile[], view: View): string[] {
  const { paint } = view;
  const { facts, table } = statisticsView(file, all, view);
  const state = file.findings.length === 0 ? paint("green", "✓ intact") : paint("red", "✗ damaged");
  const format = file.format === "unknown"
    ? "chunk file (give --description to decode it)"
    : escapeControls(file.format);
  const labeled = [...headerFacts(file, view), ...facts].flatMap(([label, text]) =>
    (text.includes("\x1b") ? [text] : wrap(text, view.width - 14))
      .map((line, index) => [paint("dim", index === 0 ? label : ""), line])
  );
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
  return [
    ...fields.length > 0 ? [["Header", fields.join(" ")]] : [],
    ...checksum ? [["Checksum", `${checksum.stored} ${state}`]] : [],
  ];
}

function chunkTable({ chunks, size, findings, format }: InspectedFile, view: View): string[] {
  if (chunks.length === 0) return [];
  const { paint } = view;
  const atFault = new Set(findings.map(({ chunk }) => chunk));
  const misplaced = new Set(
    findings.map(({ code, chunk }) => code.startsWith("offset-") && (chunk ?? false)),
  );
  const titles = [
    format === "bitmap" ? "Section" : "Chunk",
    "Meaning",
    "Offset",
    "Size",
    "Records",
  ];
  const lines = tabulate([
    [...titles, "Share"].map((title) => paint("dim", title)),
    ...chunks.map((chunk, index) => [
      atFault.has(chunk.id) ? paint("red", `${chunk.id} ✗`) : paint("bold", chunk.id),
      chunk.meaning === undefined ? paint("dim", "not described") : escapeControls(chunk.meaning),
      chunk.offset > size + 2 ** 32 ? paint("red", "invalid") : String(chunk.offset),
      // Where the next offset is of no use, all up to the one after it may be this chunk's.
      (misplaced.has(chunks[index + 1]?.id) ? "≤" : "") + grouped(chunk.size),
      chunk.records === undefined ? "" : grouped(chunk.records),
      percent(chunk.size, size),
    ]),
  ], "llrrrr");
  const room = Math.max(NARROWEST_BAR, Math.min(WIDEST_BAR, view.width - widthOf(lines[0]) - 3));
  const largest = chunks.reduce((most, chunk) => Math.max(most, chunk.size), 0);
  return lines.map((line, row) =>
    chunks[row - 1]?.size
      ? `${line} ${paint("cyan", bar(chunks[row - 1].size, largest, room))}`
      : line
  );
}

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

/** A hex dump, with a mark under the byte at fault. */
function excerptLines({ excerpt, size }: InspectedFile, { paint }: View): string[] {
  if (excerpt === undefined) return [];
  const { start, faultAt } = excerpt;
  const bytes = excerpt.hex.match(/../g) ?? [];
  const lines: string[] = [];
  const margin = String(start + bytes.length).length;
  for (let at = start; at < Math.max(start + bytes.length, faultAt + 1); at += 16) {
    const row = bytes.slice(at - start, at - start + 16);
    const marked = faultAt - at;
    const hex = row.map((byte, column) => column === marked ? paint("red", byte) : byte).join(" ");
    const text = String.fromCharCode(...row.map((byte) => parseInt(byte, 16)))
      .replace(/[^ -~]/g, ".");
    const gap = " ".repeat(49 - widthOf(hex));
    lines.push(`${paint("dim", String(at).padStart(margin))}  ${hex}${gap}${paint("dim", text)}`);
    if (marked < 0 || marked >= 16) continue;
    const label = faultAt === size ? "the file ends" : `byte ${faultAt}`;
    lines.push(" ".repeat(margin + 2 + 3 * marked) + paint("red", `^^ ${label}`));
  }
  return lines;
}
