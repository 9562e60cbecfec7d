import { compareBytes, viewOf } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { TREE } from "./object.ts";
import type { ObjectStore } from "./store.ts";
import { TreeCursor } from "./tree.ts";

const EMPTY = new Uint8Array(0);

/** The length of the shortest "<mode> <name>". The search for a name's end starts after it. */
const MIN_ENTRY_TEXT = 3;

/** Shows a tree's bytes as words. Most trees lie in the same buffer, whose view is then kept. */
class Words {
  view: DataView = viewOf(EMPTY);
  /** Where the tree starts in the view. */
  start = 0;
  #buffer: ArrayBufferLike = EMPTY.buffer;

  moveTo({ buffer, byteOffset }: Uint8Array): void {
    this.start = byteOffset;
    if (buffer === this.#buffer) return;
    this.#buffer = buffer;
    this.view = new DataView(buffer);
  }
}

/** A run of fewer bytes than this is stepped through sooner than searched from its end. */
const SHORT_RUN = 256;

/**
 * Steps through the entries in which two trees differ, without descending. Neighboring versions of
 * a tree are nearly the same bytes, so equal runs are skipped a word at a time.
 *
 * A file and a directory of one name are two entries, as they are to Git.
 */
export class TreeDiff {
  /** The entry in the old tree, if `hasBefore`. */
  readonly before: TreeCursor;
  /** The entry in the new tree, if `hasAfter`. */
  readonly after: TreeCursor;
  hasBefore = false;
  hasAfter = false;
  readonly #beforeWords = new Words();
  readonly #afterWords = new Words();
  /** Holds the new tree, since reading the old one may overwrite the bytes that the store lent. */
  #copy: Uint8Array = EMPTY;

  constructor(readonly idLength: number) {
    this.before = new TreeCursor(idLength);
    this.after = new TreeCursor(idLength);
  }

  /** Starts on two trees' content. */
  reset(before: Uint8Array, after: Uint8Array): this {
    this.#beforeWords.moveTo(this.before.reset(before).bytes);
    this.#afterWords.moveTo(this.after.reset(after).bytes);
    return this;
  }

  /**
   * Starts on two trees of a store, where -1 stands for no tree. The store must not be read again
   * until this diff is done with, so note the subtrees to compare and come back to them.
   */
  open(store: ObjectStore, ids: Uint8Array, beforeAt: number, afterAt: number): this {
    // The newer tree is read first, because packs make it the base of the older one's delta.
    let after = afterAt < 0 ? EMPTY : store.borrow(TREE, ids, afterAt);
    if (beforeAt < 0) return this.reset(EMPTY, after);
    this.#copy = withRoom(this.#copy, after.length);
    this.#copy.set(after);
    after = this.#copy.subarray(0, after.length);
    return this.reset(store.borrow(TREE, ids, beforeAt), after);
  }

  /** Moves to the next difference, if any. Throws a `MalformedError` at a broken entry. */
  next(): boolean {
    const { before, after } = this;
    while (this.#skipEqualEntries()) {
      const beforeStart = before.end;
      const afterStart = after.end;
      const hasBefore = before.next();
      const hasAfter = after.next();
      let order = hasBefore ? -1 : 1;
      if (hasBefore && hasAfter) order = before.compare(after);
      // The entry that sorts later is put back, to be read again.
      if (order > 0) before.end = beforeStart;
      if (order < 0) after.end = afterStart;
      this.hasBefore = order <= 0;
      this.hasAfter = order >= 0;
      if (order !== 0 || before.mode !== after.mode) return true;
      if (compareBytes(before.bytes, before.idAt, after.bytes, after.idAt, this.idLength) !== 0) {
        return true;
      }
    }
    return false;
  }

  /** Moves both cursors past entries of the same bytes, and tells whether anything is left. */
  #skipEqualEntries(): boolean {
    const { before, after } = this;
    const beforeLeft = before.bytes.length - before.end;
    const afterLeft = after.bytes.length - after.end;
    const limit = Math.min(beforeLeft, afterLeft);
    const beforeAt = this.#beforeWords.start + before.end;
    const afterAt = this.#afterWords.start + after.end;
    const equal = equalRun(this.#beforeWords.view, beforeAt, this.#afterWords.view, afterAt, limit);
    if (equal === beforeLeft && equal === afterLeft) return false;
    const skipped = wholeEntries(this.#afterWords.view, afterAt, equal, this.idLength);
    before.end += skipped;
    after.end += skipped;
    return true;
  }
}

/** Counts the bytes, up to `limit`, that are equal from `a[aAt]` and `b[bAt]` on. */
function equalRun(a: DataView, aAt: number, b: DataView, bAt: number, limit: number): number {
  // Sums are cut to 32 bits, which spares a check for overflow and doubles the speed.
  const end = aAt + limit | 0;
  let at = aAt | 0;
  let other = bAt | 0;
  while (
    at <= (end - 32 | 0) && sameWord(a, at, b, other, 0) && sameWord(a, at, b, other, 8) &&
    sameWord(a, at, b, other, 16) && sameWord(a, at, b, other, 24)
  ) {
    at = at + 32 | 0;
    other = other + 32 | 0;
  }
  let run = at - aAt;
  while (run + 8 <= limit && sameWord(a, aAt, b, bAt, run)) run += 8;
  while (run < limit && a.getUint8(aAt + run) === b.getUint8(bAt + run)) run++;
  return run;
}

/** Compares the 64-bit words that lie `offset` bytes after `a[aAt]` and `b[bAt]`. */
function sameWord(a: DataView, aAt: number, b: DataView, bAt: number, offset: number): boolean {
  return a.getBigInt64(aAt + offset | 0, true) === b.getBigInt64(bAt + offset | 0, true);
}

/** Measures the entries that lie wholly within `length` bytes from an entry's start. */
function wholeEntries(tree: DataView, start: number, length: number, idLength: number): number {
  const lastNameEnd = start + length - idLength - 1;
  let entry = lateEntryStart(tree, start, lastNameEnd, idLength);
  for (let at = entry + MIN_ENTRY_TEXT; at <= lastNameEnd;) {
    const word = tree.getInt32(at, true);
    // The lowest bit set here marks the word's first zero byte.
    const zeros = (word - 0x01010101 | 0) & ~word & 0x80808080;
    if (zeros === 0) {
      at += 4;
      continue;
    }
    const nameEnd = at + (31 - Math.clz32(zeros & -zeros) >> 3);
    if (nameEnd > lastNameEnd) break;
    entry = nameEnd + 1 + idLength;
    at = entry + MIN_ENTRY_TEXT;
  }
  return entry - start;
}

/**
 * Finds an entry's start shortly before the end of a run, without stepping through the run from its
 * `start`. A zero byte ends a name or lies in an ID, and in an ID it has the zero that ended the name
 * at most an ID's length before it. So a zero without one there ends a name.
 */
function lateEntryStart(
  tree: DataView,
  start: number,
  lastNameEnd: number,
  idLength: number,
): number {
  if (lastNameEnd - start < SHORT_RUN) return start;
  let zero = -1;
  for (let at = lastNameEnd; at >= start; at--) {
    if (zero - at > idLength) return zero + 1 + idLength;
    if (tree.getUint8(at) === 0) zero = at;
  }
  return start;
}
