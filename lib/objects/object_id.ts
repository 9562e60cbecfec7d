import { encodeText, equalBytes } from "../core/bytes.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { Hasher } from "../core/hasher.ts";
import { type GitObject, TYPE_NAMES } from "./object.ts";

/** Tells whether an object's content hashes to an ID. */
export async function hasId(
  { type, data }: GitObject,
  id: Uint8Array,
  hash: HashAlgorithm,
): Promise<boolean> {
  const header = encodeText(`${TYPE_NAMES[type]} ${data.length}\0`);
  return equalBytes(await new Hasher(hash).update(header).update(data).digest(), id);
}
