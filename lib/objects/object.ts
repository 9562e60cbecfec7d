// The four types of object, and what holds for an object however it is stored.
import { encodeText, equalBytes } from "../core/bytes.ts";
import { type CorruptFileError, corruption, type FileLocation } from "../core/errors.ts";
import { type HashAlgorithm, Hasher } from "../core/hash.ts";
import { MAX_OBJECT_SIZE } from "../core/limits.ts";

// The types of object, numbered as in packs.
export const COMMIT = 1;
export const TREE = 2;
export const BLOB = 3;
export const TAG = 4;

/** One of {@linkcode COMMIT}, {@linkcode TREE}, {@linkcode BLOB} and {@linkcode TAG}. */
export type ObjectType = 1 | 2 | 3 | 4;

/** Git's name for each type, by number. */
export const TYPE_NAMES: readonly string[] = ["", "commit", "tree", "blob", "tag"];

/** An object's type and content. */
export interface GitObject {
  readonly type: ObjectType;
  readonly data: Uint8Array;
}

/** Makes the error for an object that is too large to hold in memory. */
export function tooLarge(location: FileLocation, size: number): CorruptFileError {
  const reason = `the object has ${size} bytes, above the limit of ${MAX_OBJECT_SIZE}`;
  return corruption("limit", location, reason);
}

/** Tells whether an object's content hashes to an ID. */
export async function hasId(
  { type, data }: GitObject,
  id: Uint8Array,
  hash: HashAlgorithm,
): Promise<boolean> {
  const header = encodeText(`${TYPE_NAMES[type]} ${data.length}\0`);
  return equalBytes(await new Hasher(hash).update(header).update(data).digest(), id);
}
