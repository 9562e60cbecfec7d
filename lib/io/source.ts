// Sources of bytes that can be read at any position, and the ways of reading them.
import { viewOf } from "../core/bytes.ts";
import { corruption } from "../core/errors.ts";
import { PagedBytes } from "../core/paged_bytes.ts";

const BYTES_PER_READ = 2 ** 16;

/**
 * Bytes that can be read at any position: a file, memory, a server that takes range requests.
 *
 * @example
 * ```ts
 * import type { ByteSource } from "@gitchunk/gitchunk/chunk";
 *
 * function blobSource(blob: Blob, name: string): ByteSource {
 *   return {
 *     name,
 *     size: blob.size,
 *     async readAt(target, offset) {
 *       const bytes = await blob.slice(offset, offset + target.length).bytes();
 *       target.set(bytes);
 *       return bytes.length;
 *     },
 *   };
 * }
 * ```
 */
export interface ByteSource {
  /** The name that errors give. */
  readonly name: string;
  /** The length in bytes. */
  readonly size: number;
  /** Reads into `target` and returns how many bytes it read, which may be fewer than fit. */
  readAt(target: Uint8Array, offset: number): number | Promise<number>;
  /** Releases what the source holds. */
  close?(): void;
}

/** Makes a source of bytes in memory. */
export function memorySource(bytes: Uint8Array, name = "(memory)"): ByteSource {
  return {
    name,
    size: bytes.length,
    readAt(target: Uint8Array, offset: number): number {
      const piece = bytes.subarray(offset, offset + target.length);
      target.set(piece);
      return piece.length;
    },
  };
}

/** Fills `target` from a source, and returns it. */
export async function readFully(
  source: ByteSource,
  target: Uint8Array,
  offset: number,
): Promise<Uint8Array> {
  for (let at = 0; at < target.length;) {
    const count = await source.readAt(target.subarray(at), offset + at);
    at += requireProgress(source, offset + at, count);
  }
  return target;
}

/** Fills `target` from a synchronous source, and returns it. */
export function readFullySync(source: ByteSource, target: Uint8Array, offset: number): Uint8Array {
  for (let at = 0; at < target.length;) {
    const count = source.readAt(at === 0 ? target : target.subarray(at), offset + at);
    if (typeof count !== "number") {
      throw new TypeError(`Cannot read "${source.name}" synchronously: its source is asynchronous`);
    }
    at += requireProgress(source, offset + at, count);
  }
  return target;
}

/** Where a column of a table is in a file: row `n` starts at byte `start + n * stride`. */
export interface FileColumn {
  readonly start: number;
  readonly stride: number;
}

/**
 * Reads a column of `count` values of `width` bytes through one small buffer. `visit` gets each
 * piece, which holds the rows from `first` up to `end`.
 */
export function visitRows(
  source: ByteSource,
  { start, stride, width, count }: FileColumn & { width: number; count: number },
  visit: (rows: DataView, first: number, end: number) => void,
): void {
  const rowsPerRead = Math.min(count, Math.floor(BYTES_PER_READ / stride));
  const buffer = new Uint8Array(rowsPerRead * stride);
  const view = viewOf(buffer);
  for (let first = 0; first < count; first += rowsPerRead) {
    const end = Math.min(count, first + rowsPerRead);
    const length = (end - first - 1) * stride + width;
    readFullySync(source, buffer.subarray(0, length), start + first * stride);
    visit(view, first, end);
  }
}

/** Fills `target` with big-endian numbers that lie `stride` bytes apart. */
export function readUint32s(
  source: ByteSource,
  target: Uint32Array,
  start: number,
  stride = 4,
): void {
  visitRows(source, { start, stride, width: 4, count: target.length }, (rows, first, end) => {
    decodeUint32s(rows, stride, target.subarray(first, end));
  });
}

function decodeUint32s(view: DataView, stride: number, target: Uint32Array): void {
  for (let i = 0; i < target.length; i++) target[i] = view.getInt32(i * stride);
}

/** Makes a region of a synchronous source readable a page at a time, on demand. */
export function pageSource(source: ByteSource, start: number, size: number): PagedBytes {
  return new PagedBytes(size, (target, offset) => readFullySync(source, target, start + offset));
}

/** Returns the count of a read at `offset`. Throws if it is 0, which means the source has ended. */
export function requireProgress(source: ByteSource, offset: number, count: number): number {
  if (count > 0) return count;
  throw corruption("truncated", { file: source.name, offset }, "the file ends too soon");
}
