// Damages chunk files by chunk ID. It reads the table itself, to stay independent of the core.
import { createHash } from "node:crypto";
import { overwrite } from "./scratch.ts";

const HEADERS = { CGPH: 8, MIDX: 12 };

/** The `{ row, offset, size }` of each chunk of a commit-graph or MIDX, by ID. */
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

/** Calls `change(view, chunks)` on a commit-graph or MIDX, and stores the result resealed. */
export function damageChunkFile(path, change, { sealed = true } = {}) {
  const bytes = Deno.readFileSync(path);
  const hash = bytes[5] === 2 ? "sha256" : "sha1";
  const result = change(new DataView(bytes.buffer), chunksOf(bytes));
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
