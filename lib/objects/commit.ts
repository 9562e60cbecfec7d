import { decodeHex, decodeText, encodeText } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { MalformedError } from "../core/errors.ts";

const TREE_KEY = encodeText("tree ");
const PARENT_KEY = encodeText("parent ");
const AUTHOR_KEY = encodeText("author");
const COMMITTER_KEY = encodeText("committer");

const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const MINUS = 0x2d;
const ZERO = 0x30;
const NINE = 0x39;
const CLOSING_ANGLE = 0x3e;

/** The most digits that a `number` is sure to hold exactly. */
const EXACT_DIGITS = 15;
const MAX_DATE = 2n ** 64n - 1n;

/**
 * Reads the tree, parents and date of commits as Git does. Its fields describe the last commit that
 * it read, so that parsing allocates nothing.
 */
export class CommitParser {
  /** The tree's ID and then the parents' IDs, back to back. */
  ids: Uint8Array;
  parentCount = 0;
  /** The high half of the committer date, which is an unsigned 64-bit number. */
  dateHigh = 0;
  /** Its low half. */
  dateLow = 0;

  constructor(readonly idLength: number) {
    this.ids = new Uint8Array(3 * idLength);
  }

  /** The committer date. It is rounded above 2^53. */
  get date(): number {
    return this.dateHigh * 2 ** 32 + this.dateLow;
  }

  /** Reads a whole commit. Throws a `MalformedError` if its tree or a parent is not an ID. */
  parse(bytes: Uint8Array): void {
    const { idLength } = this;
    const { length } = bytes;
    const treeLine = TREE_KEY.length + 2 * idLength + 1;
    const parentLine = PARENT_KEY.length + 2 * idLength + 1;
    if (length <= treeLine || !hasKey(bytes, 0, TREE_KEY) || !this.#readId(bytes, treeLine, 0)) {
      throw new MalformedError("the commit does not start with a tree line");
    }

    let at = treeLine;
    let count = 0;
    for (; at + parentLine <= length && hasKey(bytes, at, PARENT_KEY); at += parentLine) {
      count++;
      if (at + parentLine === length || !this.#readId(bytes, at + parentLine, count)) {
        throw new MalformedError("the commit has an invalid parent line");
      }
    }
    this.parentCount = count;

    // As in Git, a commit without an author and then a committer line has the date 0.
    this.dateHigh = 0;
    this.dateLow = 0;
    const committer = endOfLine(bytes, at, length) + 1;
    const end = endOfLine(bytes, committer, length);
    if (end >= length) return;
    if (hasKey(bytes, at, AUTHOR_KEY) && hasKey(bytes, committer, COMMITTER_KEY)) {
      this.#readDate(bytes, committer, end);
    }
  }

  /** Reads the ID of the line that ends at `lineEnd` into `ids`, and tells whether it is valid. */
  #readId(bytes: Uint8Array, lineEnd: number, index: number): boolean {
    const { idLength } = this;
    if (index > 2) this.ids = withRoom(this.ids, (index + 1) * idLength);
    return bytes[lineEnd - 1] === LINE_FEED &&
      decodeHex(bytes, lineEnd - 1 - 2 * idLength, this.ids, index * idLength, idLength);
  }

  /** Reads the date that follows the last ">" of the committer line. */
  #readDate(bytes: Uint8Array, lineStart: number, lineEnd: number): void {
    let at = lineEnd;
    while (at > lineStart && bytes[at - 1] !== CLOSING_ANGLE) at--;
    if (at === lineStart) return;
    while (bytes[at] === SPACE || bytes[at] === TAB || bytes[at] === CARRIAGE_RETURN) at++;

    const isNegative = bytes[at] === MINUS;
    if (isNegative) at++;
    const start = at;
    let date = 0;
    for (; bytes[at] >= ZERO && bytes[at] <= NINE; at++) date = date * 10 + bytes[at] - ZERO;
    if (date !== 0 && (isNegative || at - start > EXACT_DIGITS)) {
      // A negative date wraps around, and one that overflows becomes the largest.
      const magnitude = date > 1e20 ? MAX_DATE + 1n : BigInt(decodeText(bytes.subarray(start, at)));
      const signed = isNegative ? -magnitude : magnitude;
      const wrapped = magnitude > MAX_DATE ? MAX_DATE : BigInt.asUintN(64, signed);
      this.dateHigh = Number(wrapped >> 32n);
      this.dateLow = Number(wrapped & 0xffffffffn);
    } else {
      this.dateHigh = Math.floor(date / 2 ** 32);
      this.dateLow = date >>> 0;
    }
  }
}

/** Tells whether the line at `bytes[at]` starts with a key. */
function hasKey(bytes: Uint8Array, at: number, key: Uint8Array): boolean {
  for (let i = 0; i < key.length; i++) if (bytes[at + i] !== key[i]) return false;
  return true;
}

function endOfLine(bytes: Uint8Array, at: number, length: number): number {
  while (at < length && bytes[at] !== LINE_FEED) at++;
  return at;
}
