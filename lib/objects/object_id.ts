// Checks an object against its ID without waiting, as the jobs of a worker must.
import { toHex } from "../core/bytes.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { type GitObject, TYPE_NAMES } from "./object.ts";

/** Tells whether an object's content hashes to an ID. Unlike `hasId`, it loads `node:crypto`. */
export function hasIdSync({ type, data }: GitObject, id: Uint8Array, hash: HashAlgorithm): boolean {
  const hasher = process.getBuiltinModule("node:crypto").createHash(hash);
  hasher.update(`${TYPE_NAMES[type]} ${data.length}\0`).update(data);
  // Text is cheaper to make than a buffer.
  return hasher.digest("hex") === toHex(id);
}
