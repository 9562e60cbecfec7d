// Damages chunk files by chunk ID. It reads the table itself, to stay independent of the core.
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { overwrite } from "./scratch.ts";

const HEADERS = { CGPH: 8, MIDX: 12, PIDX: 8 };
const BLOCK_SIZE = 4096;

/** The `{ row, offset, size }` of each chunk of a commit-graph, a MIDX or a path index, by ID. */
export function chunksOf(bytes) {
  const tag = (at) => String.fromCharCode(...bytes.subarray(at, at + 4));
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const chunks = {};
  for (let index = 0, row = HEADERS[tag(0)]; index < bytes[6]; index++, row += 12) {
    const [offset, end] = [row + 4, row + 16].map((at) => Number(view.getBigUint64(at)));
    chunks[tag(row)] = { row, offset, size: end - offset };
  }
  return chunks;
}

/** Makes a file's trailer right again. Gives the same array. */
export function reseal(bytes, hash = "sha1") {
  const end = bytes.length - (hash === "sha1" ? 20 : 32);
  bytes.set(createHash(hash).update(bytes.subarray(0, end)).digest(), end);
  return bytes;
}

/** Makes the checksums of a path index's blocks right again. `sums` is where they are. */
export function resealBlocks(bytes, sums) {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  for (let start = 0; start < sums.offset; start += BLOCK_SIZE) {
    const block = bytes.subarray(start, Math.min(sums.offset, start + BLOCK_SIZE));
    view.setUint32(sums.offset + 4 * start / BLOCK_SIZE, crc32(block));
  }
  return bytes;
}

/** Calls `change(view, chunks)` on an index file, and stores the result resealed. */
export function damageChunkFile(path, change, { sealed = true } = {}) {
  const bytes = Deno.readFileSync(path);
  const hash = bytes[5] === 2 ? "sha256" : "sha1";
  const chunks = chunksOf(bytes);
  const result = change(new DataView(bytes.buffer), chunks);
  if (sealed && chunks.BSUM) resealBlocks(bytes, chunks.BSUM);
  overwrite(path, sealed ? reseal(bytes, hash) : bytes);
  return result;
}

/** Flips a bit of a file, in place of the old one, keeping its modification time. */
export function flipBit(path, offset) {
  const bytes = Deno.readFileSync(path);
  const { mtime } = Deno.statSync(path);
  bytes[offset < 0 ? bytes.length + offset : offset] ^= 1;
  Deno.removeSync(path);
  Deno.writeFileSync(path, bytes);
  Deno.utimeSync(path, mtime, mtime);
}
