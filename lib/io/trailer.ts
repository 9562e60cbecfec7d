// Checks and writes the trailer that ends each of Git's index files: a hash of everything before
// it.
import { toHex } from "../core/bytes.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { type HashAlgorithm, Hasher, hashLength } from "../core/hash.ts";
import { Task } from "../core/task.ts";
import { type ByteSource, readFully } from "./source.ts";

const PIECE_SIZE = 2 ** 18;

/** Hashes a file, and returns a finding if its trailer differs. It must be at least a hash long. */
export async function checkTrailer(
  source: ByteSource,
  hash: HashAlgorithm,
  task: Task = new Task(),
): Promise<Finding | undefined> {
  const end = source.size - hashLength(hash);
  const hasher = new Hasher(hash);
  const buffer = new Uint8Array(Math.min(PIECE_SIZE, end));
  for (let offset = 0; offset < end; offset += PIECE_SIZE) {
    hasher.update(await readFully(source, buffer.subarray(0, end - offset), offset));
    if (task.isPauseDue()) await task.pause();
  }

  const stored = toHex(await readFully(source, new Uint8Array(hashLength(hash)), end));
  const actual = toHex(await hasher.digest());
  if (stored === actual) return undefined;
  const message = `checksum is ${stored}, but the content hashes to ${actual}`;
  return errorAt({ file: source.name, offset: end }, "checksum", message);
}

/** Returns the pieces of a file, followed by the hash of them all. */
export async function withTrailer(
  pieces: readonly Uint8Array[],
  hash: HashAlgorithm,
): Promise<Uint8Array[]> {
  const hasher = new Hasher(hash);
  for (const piece of pieces) hasher.update(piece);
  return [...pieces, await hasher.digest()];
}
