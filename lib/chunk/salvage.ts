// Makes what sense it can of a table of contents that a reader refuses, or has no description for.
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { type ByteSource, readFullySync } from "../io/source.ts";
import { isTag, TAG_SIZE } from "./format.ts";
import { decodeRow, type Extent, ROW_SIZE, type TableRow } from "./table.ts";

const MAX_ROWS = 256;
const MAX_GUESSED_HEADER = 64;

/** The chunks that a damaged table may have meant. */
export interface SalvagedTable {
  /** Each has its stated offset, and as many bytes as the file has for it. */
  readonly extents: Extent[];
  /** Where the chunks should end, if the table is sound but the file ends too soon. */
  readonly statedEnd?: number;
}

/** Reads the table that starts at an offset, trusting its first row over the header's count. */
export function salvageTable(
  source: ByteSource,
  table: { start: number; chunkCount: number; hash: HashAlgorithm },
): SalvagedTable {
  const all = readRows(source, table.start);
  const implied = impliedRows(all, table.start);
  const rows = all.slice(0, implied ?? table.chunkCount + 1);
  const last = rows.at(-1);
  const trailerStart = source.size - hashLength(table.hash);
  const isCutShort = isWellFormed(rows) && last!.offset > trailerStart;
  const dataEnd = isCutShort ? source.size : trailerStart;
  const isInside = ({ offset }: TableRow) =>
    offset >= table.start + rows.length * ROW_SIZE && offset <= dataEnd;
  const hasEnd = rows.length === (implied ?? table.chunkCount + 1);
  const extents = rows.slice(0, hasEnd ? -1 : undefined).map((row, index) => {
    const next = rows.slice(index + 1).find((it) => isInside(it) && it.offset >= row.offset);
    const size = isInside(row) ? (next?.offset ?? dataEnd) - row.offset : 0;
    return { id: row.id, offset: row.offset, size };
  });
  return { extents, statedEnd: isCutShort ? last!.offset : undefined };
}

/** Finds the table of a file of any format: it is where a first row points just past the last. */
export function guessTable(
  source: ByteSource,
): { start: number; chunkCount: number; hash: HashAlgorithm } | undefined {
  for (let start = TAG_SIZE; start <= MAX_GUESSED_HEADER; start++) {
    const all = readRows(source, start);
    const rows = all.slice(0, impliedRows(all, start) ?? 0);
    if (!isWellFormed(rows) || !isTag(rows[0].id)) continue;
    const hash = source.size - rows.at(-1)!.offset === hashLength("sha256") ? "sha256" : "sha1";
    return { start, chunkCount: rows.length - 1, hash };
  }
}

/** Reads rows from an offset on, as far as the file goes, without asking where the table ends. */
export function readRows(source: ByteSource, start: number, most: number = MAX_ROWS): TableRow[] {
  const length = Math.max(0, Math.min(most, Math.floor((source.size - start) / ROW_SIZE)));
  const bytes = readFullySync(source, new Uint8Array(length * ROW_SIZE), start);
  return Array.from({ length }, (_, row) => decodeRow(bytes, row * ROW_SIZE));
}

/** The first chunk starts where the table ends. */
function impliedRows(rows: readonly TableRow[], start: number): number | undefined {
  const count = (rows[0]?.offset - start) / ROW_SIZE;
  return rows[count - 1]?.isTerminator ? count : undefined;
}

function isWellFormed(rows: readonly TableRow[]): boolean {
  return rows.length > 1 &&
    rows.every(({ offset, isTerminator }, index) =>
      isTerminator === (index === rows.length - 1) && offset >= (rows[index - 1]?.offset ?? 0)
    );
}
