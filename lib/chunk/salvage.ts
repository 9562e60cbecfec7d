// Makes what sense it can of a table of contents that a reader refuses, or has no description for.
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { type ByteSource, readFullySync } from "../io/source.ts";
import { isTag, TAG_SIZE } from "./format.ts";
import { decodeRow, type Extent, ROW_SIZE, type TableRow } from "./table.ts";

/** The most rows that are read of a table whose length is not known. */
const MAX_ROWS = 256;
/** The longest header, in bytes, that a table is looked for after. */
const MAX_GUESSED_HEADER = 64;

/** The chunks that a damaged table may have meant. */
export interface SalvagedTable {
  /** The chunks, each with its stated offset and as many bytes as the file has for it. */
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
  const rowCount = impliedRowCount(all, table.start) ?? table.chunkCount + 1;
  const rows = all.slice(0, rowCount);
  const last = rows.at(-1);
  const trailerStart = source.size - hashLength(table.hash);
  const isCutShort = isWellFormed(rows) && last!.offset > trailerStart;
  const dataEnd = isCutShort ? source.size : trailerStart;
  const isInside = ({ offset }: TableRow) =>
    offset >= table.start + rows.length * ROW_SIZE && offset <= dataEnd;

  // The last row only marks the end of the chunks, unless the file ends inside the table.
  const chunkRows = rows.length === rowCount ? rows.slice(0, -1) : rows;
  const extents = chunkRows.map((row, index) => {
    const next = rows.slice(index + 1).find((it) => isInside(it) && it.offset >= row.offset);
    const size = isInside(row) ? (next?.offset ?? dataEnd) - row.offset : 0;
    return { id: row.id, offset: row.offset, size };
  });
  return { extents, statedEnd: isCutShort ? last!.offset : undefined };
}

/**
 * Finds the table of a file of unknown format, by trying each offset at which its header could end.
 * A table is where the first row points just past a terminator.
 */
export function guessTable(
  source: ByteSource,
): { start: number; chunkCount: number; hash: HashAlgorithm } | undefined {
  for (let start = TAG_SIZE; start <= MAX_GUESSED_HEADER; start++) {
    const all = readRows(source, start);
    const rows = all.slice(0, impliedRowCount(all, start) ?? 0);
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

/**
 * Works out a table's number of rows from the first chunk's offset, which is where the table ends.
 * Returns `undefined` unless that makes the last row a terminator.
 */
function impliedRowCount(rows: readonly TableRow[], start: number): number | undefined {
  const count = (rows[0]?.offset - start) / ROW_SIZE;
  return rows[count - 1]?.isTerminator ? count : undefined;
}

/** Tells whether rows ascend, list a chunk, and have a terminator at the end and nowhere else. */
function isWellFormed(rows: readonly TableRow[]): boolean {
  return rows.length > 1 &&
    rows.every(({ offset, isTerminator }, index) =>
      isTerminator === (index === rows.length - 1) && offset >= (rows[index - 1]?.offset ?? 0)
    );
}
