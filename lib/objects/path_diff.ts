import { copyBytes, toHex } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { failure } from "../core/errors.ts";
import type { ObjectStore } from "./store.ts";
import { MODE_GITLINK, MODE_TREE, SLASH, type TreeCursor } from "./tree.ts";
import { TreeDiff } from "./tree_diff.ts";

// The fields of a pair of trees on the stack. The first four are offsets in `#bytes`, which holds
// the two IDs and the name; -1 stands for no tree.
const BEFORE = 0;
const AFTER = 1;
const NAME_START = 2;
const NAME_END = 3;
/** The length of the path of the folder that it is in, with the closing slash. */
const OUTER_LENGTH = 4;
const DEPTH = 5;
/** How many files had been found when it was opened, or `WAITING`. */
const FILES_AT_OPENING = 6;
const PAIR_FIELDS = 7;

/** Marks a pair that has not been opened yet. */
const WAITING = -1;

/** About the memory that one key of `#fileless` takes. */
const BYTES_PER_KEY = 128;

/**
 * Steps through the full paths of the files that differ between two trees. It goes depth first, so
 * that a caller who wants only a few files need not wait for every folder above them.
 */
export class PathDiff {
  /** Holds every file's path since `start`. The current one runs from `pathStart` to `pathEnd`. */
  paths: Uint8Array = new Uint8Array(4096);
  pathStart = 0;
  pathEnd = 0;
  readonly #store: ObjectStore;
  readonly #maxDepth: number;
  readonly #diff: TreeDiff;
  /** A stack of pairs of trees: those that wait to be compared, and the folders above them. */
  #pairs: Int32Array = new Int32Array(64 * PAIR_FIELDS);
  #pairsUsed = 0;
  #bytes: Uint8Array = new Uint8Array(4096);
  #bytesUsed = 0;
  /** Where the pair that is being compared starts in `#pairs`. */
  #pair = 0;
  /** The path of that pair, with a closing slash. */
  #folder: Uint8Array = new Uint8Array(4096);
  #folderLength = 0;
  #fileCount = 0;
  #withGitlinks = true;
  /**
   * The pairs that were found to differ in no file. They are not compared again, because a few
   * trees can repeat such a pair in countless folders.
   */
  readonly #fileless = new Set<string>();

  constructor(store: ObjectStore, maxDepth: number) {
    this.#store = store;
    this.#maxDepth = maxDepth;
    this.#diff = new TreeDiff(store.idLength);
  }

  /** The bytes of memory that this comparison takes. */
  get footprint(): number {
    const stack = this.#bytesUsed + 4 * this.#pairsUsed + this.#folderLength;
    return this.pathEnd + stack + BYTES_PER_KEY * this.#fileless.size;
  }

  /** Starts on the root trees whose IDs are at two offsets of `ids`. -1 stands for no tree. */
  start(ids: Uint8Array, beforeAt: number, afterAt: number, withGitlinks = true): void {
    this.pathStart = 0;
    this.pathEnd = 0;
    this.#pairsUsed = 0;
    this.#bytesUsed = 0;
    this.#folderLength = 0;
    this.#fileCount = 0;
    this.#withGitlinks = withGitlinks;
    if (this.#fileless.size > 0) this.#fileless.clear();

    const before = this.#keepId(ids, beforeAt);
    const after = this.#keepId(ids, afterAt);
    this.#push(before, after, this.#bytesUsed, 0);
    this.#open(0);
  }

  /**
   * Moves to the next difference. Returns its mode, or 0 at the end. `MODE_TREE` stands for a
   * directory that will be compared later, and comes with no path.
   */
  next(): number {
    const diff = this.#diff;
    while (true) {
      if (!this.#nextInPair()) {
        if (!this.#openNext()) return 0;
        continue;
      }
      const entry = diff.hasAfter ? diff.after : diff.before;
      if (entry.mode === MODE_GITLINK && !this.#withGitlinks) continue;
      if (entry.mode === MODE_TREE) this.#pushSubtrees(entry);
      else this.#appendPath(entry);
      return entry.mode;
    }
  }

  /** Moves to the current pair's next difference, and names the tree in a parser's error. */
  #nextInPair(): boolean {
    try {
      return this.#diff.next();
    } catch (error) {
      const side = this.#diff.before.isBroken ? BEFORE : AFTER;
      throw this.#store.locate(error, this.#bytes, this.#pairs[this.#pair + side]);
    }
  }

  /** Drops the pairs that are done with, and opens the next one if there is any. */
  #openNext(): boolean {
    const pairs = this.#pairs;
    const fileless = this.#fileless;
    for (; this.#pairsUsed > 0; this.#pairsUsed -= PAIR_FIELDS) {
      const pair = this.#pairsUsed - PAIR_FIELDS;
      const filesAtOpening = pairs[pair + FILES_AT_OPENING];
      if (filesAtOpening === this.#fileCount) fileless.add(this.#keyOf(pair));
      if (filesAtOpening !== WAITING) continue;
      if (fileless.size > 0 && fileless.has(this.#keyOf(pair))) continue;
      this.#open(pair);
      return true;
    }
    return false;
  }

  /** Starts on the pair at the top of the stack. */
  #open(pair: number): void {
    const pairs = this.#pairs;
    const before = pairs[pair + BEFORE];
    const after = pairs[pair + AFTER];
    if (pairs[pair + DEPTH] > this.#maxDepth) {
      const tree = toHex(this.#bytes, Math.max(before, after), this.#store.idLength);
      const reason = `it is nested deeper than the limit of ${this.#maxDepth} (core.maxTreeDepth)`;
      throw failure("limit", `Cannot read tree ${tree}: ${reason}`);
    }
    this.#pair = pair;
    this.#bytesUsed = pairs[pair + NAME_END];
    pairs[pair + FILES_AT_OPENING] = this.#fileCount;
    if (pair > 0) this.#enterFolder(pair);
    this.#diff.open(this.#store, this.#bytes, before, after);
  }

  /** Makes `#folder` the path of a pair. */
  #enterFolder(pair: number): void {
    const outerLength = this.#pairs[pair + OUTER_LENGTH];
    const nameStart = this.#pairs[pair + NAME_START];
    const nameLength = this.#pairs[pair + NAME_END] - nameStart;
    this.#folderLength = outerLength + nameLength + 1;
    this.#folder = withRoom(this.#folder, this.#folderLength);
    copyBytes(this.#bytes, nameStart, this.#folder, outerLength, nameLength);
    this.#folder[this.#folderLength - 1] = SLASH;
  }

  /** Makes an entry of the current folder the current file. */
  #appendPath({ bytes, nameStart, nameEnd }: TreeCursor): void {
    const nameAt = this.pathEnd + this.#folderLength;
    this.pathStart = this.pathEnd;
    this.pathEnd = nameAt + nameEnd - nameStart;
    this.paths = withRoom(this.paths, this.pathEnd);
    copyBytes(this.#folder, 0, this.paths, this.pathStart, this.#folderLength);
    copyBytes(bytes, nameStart, this.paths, nameAt, nameEnd - nameStart);
    this.#fileCount++;
  }

  /** Puts the subtrees of the current difference on the stack. */
  #pushSubtrees({ bytes, nameStart, nameEnd }: TreeCursor): void {
    const diff = this.#diff;
    const before = this.#keepId(diff.before.bytes, diff.hasBefore ? diff.before.idAt : -1);
    const after = this.#keepId(diff.after.bytes, diff.hasAfter ? diff.after.idAt : -1);
    const name = this.#keep(bytes, nameStart, nameEnd - nameStart);
    this.#push(before, after, name, this.#pairs[this.#pair + DEPTH] + 1);
  }

  /** Adds a pair whose name is the last thing that was kept. */
  #push(before: number, after: number, nameStart: number, depth: number): void {
    const at = this.#pairsUsed;
    this.#pairsUsed += PAIR_FIELDS;
    this.#pairs = withRoom(this.#pairs, this.#pairsUsed);
    const pairs = this.#pairs;
    pairs[at + BEFORE] = before;
    pairs[at + AFTER] = after;
    pairs[at + NAME_START] = nameStart;
    pairs[at + NAME_END] = this.#bytesUsed;
    pairs[at + OUTER_LENGTH] = this.#folderLength;
    pairs[at + DEPTH] = depth;
    pairs[at + FILES_AT_OPENING] = WAITING;
  }

  #keepId(source: Uint8Array, from: number): number {
    return from < 0 ? -1 : this.#keep(source, from, this.#store.idLength);
  }

  /** Appends bytes to `#bytes`, and returns where they start there. */
  #keep(source: Uint8Array, from: number, length: number): number {
    const at = this.#bytesUsed;
    this.#bytesUsed += length;
    this.#bytes = withRoom(this.#bytes, this.#bytesUsed);
    copyBytes(source, from, this.#bytes, at, length);
    return at;
  }

  #keyOf(pair: number): string {
    const hexAt = (at: number) => at < 0 ? "" : toHex(this.#bytes, at, this.#store.idLength);
    return `${hexAt(this.#pairs[pair + BEFORE])} ${hexAt(this.#pairs[pair + AFTER])}`;
  }
}
