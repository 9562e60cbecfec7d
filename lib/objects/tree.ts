// A tree is a list of entries, "<octal mode> <name>\0<ID>", sorted as if directories ended in "/".
import { compareBytes } from "../core/bytes.ts";
import { failure, type GitchunkError, MalformedError } from "../core/errors.ts";

// The five modes that Git tells apart.
export const MODE_TREE = 0o040000;
export const MODE_FILE = 0o100644;
export const MODE_EXECUTABLE = 0o100755;
export const MODE_GITLINK = 0o160000;
const MODE_LINK = 0o120000;

// The parts of a mode.
const TYPE_BITS = 0o170000;
const REGULAR_FILE = 0o100000;
const OWNER_EXECUTE = 0o100;

/** The byte that separates the names of a path. */
export const SLASH = 47;

const SPACE = 32;
const ZERO = 48;
/** Clears the value of an octal digit, which leaves `ZERO`. */
const OCTAL_DIGIT_MASK = 0xf8;

/** Steps through a tree. Its fields describe the current entry, as offsets in `bytes`. */
export class TreeCursor {
  bytes: Uint8Array = new Uint8Array(0);
  /** One of the five modes, however the tree spells it. */
  mode = 0;
  nameStart = 0;
  nameEnd = 0;
  /** Where the next entry starts. */
  end = 0;
  /** Whether `next` has thrown, for telling which of two trees is at fault. */
  isBroken = false;

  constructor(readonly idLength: number) {}

  /** Where the entry's ID starts. */
  get idAt(): number {
    return this.nameEnd + 1;
  }

  /** Moves to before the first entry of a tree. */
  reset(bytes: Uint8Array): this {
    this.bytes = bytes;
    this.end = 0;
    this.isBroken = false;
    return this;
  }

  /** Moves to the next entry, if there is one. Throws a `MalformedError` if it is broken. */
  next(): boolean {
    const { bytes } = this;
    const start = this.end;
    const lastNameEnd = bytes.length - this.idLength - 1;
    if (start >= bytes.length) return false;

    let at = start;
    let mode = 0;
    for (; at < lastNameEnd && (bytes[at] & OCTAL_DIGIT_MASK) === ZERO; at++) {
      mode = mode << 3 | bytes[at] & 7;
    }
    const hasMode = at > start && bytes[at] === SPACE;
    at++;
    this.nameStart = at;
    while (at <= lastNameEnd && bytes[at] !== 0) at++;
    if (!hasMode || at > lastNameEnd || at === this.nameStart) {
      this.isBroken = true;
      throw new MalformedError(`the tree has an invalid entry at byte ${start}`);
    }

    this.mode = canonicalMode(mode);
    this.nameEnd = at;
    this.end = at + 1 + this.idLength;
    return true;
  }

  /** Returns a view of the entry's name. */
  name(): Uint8Array {
    return this.bytes.subarray(this.nameStart, this.nameEnd);
  }

  /** Orders this entry and another as a tree does: negative, zero or positive. */
  compare(other: TreeCursor): number {
    const shared = Math.min(this.nameEnd - this.nameStart, other.nameEnd - other.nameStart);
    return compareBytes(this.bytes, this.nameStart, other.bytes, other.nameStart, shared) ||
      this.#sortByte(shared) - other.#sortByte(shared);
  }

  /** Returns a byte of the name. The one after its end is a slash for a tree, and otherwise 0. */
  #sortByte(index: number): number {
    return this.bytes[this.nameStart + index] || (this.mode === MODE_TREE ? SLASH : 0);
  }
}

/** Returns the part of a mode that tells files, links, trees and gitlinks apart. */
export function typeOfMode(mode: number): number {
  return mode & TYPE_BITS;
}

/** Tells whether a mode is one of the five. */
export function isCanonicalMode(mode: number): boolean {
  return canonicalMode(mode) === mode;
}

/** Reduces any mode to one of the five. As in Git, an unknown type counts as a gitlink. */
function canonicalMode(mode: number): number {
  const kind = mode & TYPE_BITS;
  if (kind === REGULAR_FILE) return mode & OWNER_EXECUTE ? MODE_EXECUTABLE : MODE_FILE;
  return kind === MODE_TREE || kind === MODE_LINK ? kind : MODE_GITLINK;
}

/** The error for a tree that lies more than `maxDepth` levels below the root. */
export function tooDeepTree(id: string, maxDepth: number): GitchunkError {
  const reason = `it is nested deeper than the limit of ${maxDepth} (core.maxTreeDepth)`;
  return failure("limit", `Cannot read tree ${id}: ${reason}`);
}
