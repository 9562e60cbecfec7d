// The table of contents: a row for each chunk, and a last row with ID 0 that marks their end.
// https://git-scm.com/docs/gitformat-chunk/2.55.0
import { encodeText, readUint32, readUint64, writeUint64 } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { hashLength } from "../core/hash.ts";
import { sizeOfSums } from "./block_sums.ts";
import {
  blockSumsOf,
  type ChunkFormat,
  type ChunkLayout,
  headerSize,
  recordSize,
  requiredCount,
  TAG_SIZE,
} from "./format.ts";
import { decodeTag, type Header } from "./header.ts";

/** The length in bytes of a row of the table. */
export const ROW_SIZE = TAG_SIZE + 8;

/** A row of the table, as it is stored. */
export interface TableRow {
  readonly id: string;
  readonly offset: number;
  readonly isTerminator: boolean;
}

/** The number of faults at which reading stops. A wrong chunk count can make a table huge. */
const MAX_FAULTS = 32;

/** Where a chunk is in its file. */
export interface Extent {
  readonly id: string;
  readonly offset: number;
  readonly size: number;
}

/** Returns the length in bytes of the table of contents for a number of chunks. */
export function tableSize(chunkCount: number): number {
  return (chunkCount + 1) * ROW_SIZE;
}

/** Places chunks back to back after the table, and then the blocks' checksums if it has them. */
export function planTable(
  format: ChunkFormat,
  chunks: readonly { id: string; size: number }[],
): Extent[] {
  const extents: Extent[] = [];
  const sums = blockSumsOf(format);
  let offset = headerSize(format) + tableSize(chunks.length + (sums ? 1 : 0));
  for (const { id, size } of chunks) {
    extents.push({ id, size, offset });
    offset += size;
  }
  if (sums) extents.push({ id: sums.id, size: sizeOfSums(offset, sums.blockSize), offset });
  return extents;
}

/** Writes a table of contents. */
export function encodeTable(format: ChunkFormat, extents: readonly Extent[]): Uint8Array {
  const bytes = new Uint8Array(tableSize(extents.length));
  let end = headerSize(format) + bytes.length;
  for (const [row, { id, offset, size }] of extents.entries()) {
    bytes.set(encodeText(id), row * ROW_SIZE);
    writeUint64(bytes, row * ROW_SIZE + TAG_SIZE, offset);
    end = offset + size;
  }
  writeUint64(bytes, extents.length * ROW_SIZE + TAG_SIZE, end);
  return bytes;
}

/** Reads the row at `bytes[at]`, whether or not it makes sense. */
export function decodeRow(bytes: Uint8Array, at: number): TableRow {
  const offset = readUint64(bytes, at + TAG_SIZE);
  return { id: decodeTag(bytes, at), offset, isTerminator: readUint32(bytes, at) === 0 };
}

/** Reads the rows that make sense, and adds what is wrong with the others to `faults`. */
export function decodeTable(
  bytes: Uint8Array,
  context: { file: string; tableStart: number; dataEnd: number; faults: Finding[] },
): Extent[] {
  const { file, tableStart, dataEnd, faults } = context;
  const lastRow = bytes.length / ROW_SIZE - 1;
  const extents: Extent[] = [];
  const seen = new Set<string>();
  let previous: { id: string; offset: number } | undefined;
  let leastOffset = tableStart + bytes.length;

  for (let row = 0; row <= lastRow; row++) {
    const at = row * ROW_SIZE;
    const { id, offset, isTerminator } = decodeRow(bytes, at);
    const fault = (field: number, code: Code, message: string) => {
      const chunk = isTerminator ? undefined : id;
      faults.push(errorAt({ file, chunk, offset: tableStart + at + field }, code, message));
    };

    if (isTerminator && row < lastRow) {
      fault(0, "early-terminator", `the table ends after ${row} chunks, expected ${lastRow}`);
    } else if (!isTerminator && row === lastRow) {
      fault(0, "missing-terminator", `the table does not end after ${lastRow} chunks`);
    } else if (seen.has(id)) {
      fault(0, "duplicate-chunk", "the table lists this chunk twice");
    }
    if (offset > dataEnd) {
      fault(TAG_SIZE, "offset-past-end", `offset is ${offset}, expected at most ${dataEnd}`);
    } else if (offset < leastOffset) {
      fault(TAG_SIZE, "offset-order", `offset is ${offset}, expected at least ${leastOffset}`);
    }

    // A chunk ends where the next starts, so it takes two sound rows to make an extent.
    const isSound = offset >= leastOffset && offset <= dataEnd;
    if (isSound && previous) extents.push({ ...previous, size: offset - previous.offset });
    if (isTerminator || faults.length >= MAX_FAULTS) break;
    previous = isSound && !seen.has(id) ? { id, offset } : undefined;
    if (isSound) leastOffset = offset;
    seen.add(id);
  }
  return extents;
}

/** Checks chunks against their descriptions. The reader and the writer share these rules. */
export function checkChunks(
  format: ChunkFormat,
  header: Header,
  { file, extents }: { file: string; extents: readonly Extent[] },
): Finding[] {
  const byId = new Map(extents.map((extent) => [extent.id, extent]));
  const recordSizeOf = (id: string) => recordSize(format.chunks[id], header.hash);
  const layout: ChunkLayout = {
    header: header.fields,
    hashLength: hashLength(header.hash),
    count: (id) => Math.floor((byId.get(id)?.size ?? 0) / recordSizeOf(id)),
  };
  const faults: Finding[] = [];
  for (const [chunk, description] of Object.entries(format.chunks)) {
    const extent = byId.get(chunk);
    const unit = recordSizeOf(chunk);
    if (extent === undefined) {
      if (description.required) {
        faults.push(errorAt({ file, chunk }, "missing-chunk", "the chunk is missing"));
      }
      continue;
    }

    const { checksBlocksOf } = description;
    if (checksBlocksOf !== undefined && extent !== extents.at(-1)) {
      const location = { file, chunk, offset: extent.offset };
      faults.push(errorAt(location, "offset-order", "the chunk is not the last one"));
    }
    const records = checksBlocksOf === undefined
      ? requiredCount(description, layout)
      : sizeOfSums(extent.offset, checksBlocksOf) / unit;
    const fits = records === undefined ? extent.size % unit === 0 : extent.size === records * unit;
    if (fits) continue;
    const expected = records === undefined ? `a multiple of ${unit}` : records * unit;
    const message = `size is ${extent.size} bytes, expected ${expected}`;
    faults.push(errorAt({ file, chunk, offset: extent.offset }, "chunk-size", message));
  }
  return faults;
}
