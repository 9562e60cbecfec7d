/** The kinds of object, numbered as in packs. */
export const COMMIT = 1, TREE = 2, BLOB = 3, TAG = 4;

/** One of {@linkcode COMMIT}, {@linkcode TREE}, {@linkcode BLOB} and {@linkcode TAG}. */
export type ObjectType = 1 | 2 | 3 | 4;

/** Git's name for each type, by number. */
export const TYPE_NAMES: readonly string[] = ["", "commit", "tree", "blob", "tag"];

/** An object's type and content. */
export interface GitObject {
  readonly type: ObjectType;
  readonly data: Uint8Array;
}

/**
 * Bytes that a parser cannot make sense of. Parsers do not know where their input came from, so
 * whoever does catches this and throws an error that names the file or object.
 */
export class MalformedError extends SyntaxError {}
