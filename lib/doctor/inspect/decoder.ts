// The interface that each format's decoder has, and helpers for reading chunks as rows.
import { toHex } from "../../core/bytes.ts";
import type { Finding } from "../../core/finding.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import type { ChunkRow, InspectedChunk, InspectedFile } from "./types.ts";

const PIECE_SIZE = 2 ** 16;
const BYTES_PER_ROW = 16;

/** What reading all of a file's content shows. */
export interface ContentReport {
  readonly statistics?: InspectedFile["statistics"];
  readonly findings: readonly Finding[];
}

/** Decodes one file as far as its damage allows. It does not own its source. */
export interface Decoder extends Partial<Disposable> {
  readonly source: ByteSource;
  readonly format: string;
  readonly hash: HashAlgorithm;
  readonly header: InspectedFile["header"];
  readonly chunks: readonly InspectedChunk[];
  /** What is wrong with the header and the table. */
  readonly faults: readonly Finding[];
  /** Whether its last bytes are meant to be a checksum. */
  readonly hasTrailer: boolean;
  /** Reads all records, to count them and to find the damage that shows without a repository. */
  checkContent(task: Task): Promise<ContentReport>;
  /** Decodes a chunk's records. Those that end before the chunk's byte `start` may be left out. */
  rows(chunk: InspectedChunk, start: number): Iterable<ChunkRow>;
}

/** Reads a chunk from its byte `start` on, in pieces that are whole multiples of `unit`. */
export function* piecesOf(
  source: ByteSource,
  { offset, size }: InspectedChunk,
  { start = 0, unit = 1 } = {},
): Generator<Uint8Array> {
  const step = unit * Math.ceil(PIECE_SIZE / unit);
  for (let at = start; at < size; at += step) {
    yield readFullySync(source, new Uint8Array(Math.min(step, size - at)), offset + at);
  }
}

/** Decodes records of one size. What is left over at the end is shown as bytes. */
export function* fixedRows(
  source: ByteSource,
  chunk: InspectedChunk,
  { start, unit }: { start: number; unit: number },
  decode: (record: Uint8Array, index: number) => ChunkRow["fields"],
): Generator<ChunkRow> {
  let index = Math.floor(start / unit);
  for (const piece of piecesOf(source, chunk, { start: index * unit, unit })) {
    for (let at = 0; at < piece.length; at += unit, index++) {
      const record = piece.subarray(at, at + unit);
      const fields = record.length === unit ? decode(record, index) : spellBytes(record);
      yield { index, offset: chunk.offset + index * unit, size: record.length, fields };
    }
  }
}

/** Shows a chunk whose structure is not known as rows of bytes. */
export function byteRows(
  source: ByteSource,
  chunk: InspectedChunk,
  start: number,
): Generator<ChunkRow> {
  return fixedRows(source, chunk, { start, unit: BYTES_PER_ROW }, spellBytes);
}

function spellBytes(bytes: Uint8Array): ChunkRow["fields"] {
  return { hex: toHex(bytes), text: String.fromCharCode(...bytes).replace(/[^ -~]/g, ".") };
}
