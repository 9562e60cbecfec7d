import type { HashAlgorithm } from "../core/hash.ts";
import { Hasher } from "../core/hasher.ts";

/** The pieces of a file, followed by the hash of them all. */
export async function withTrailer(
  pieces: readonly Uint8Array[],
  hash: HashAlgorithm,
): Promise<Uint8Array[]> {
  const hasher = new Hasher(hash);
  for (const piece of pieces) hasher.update(piece);
  return [...pieces, await hasher.digest()];
}
