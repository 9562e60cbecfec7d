import { copyBytes, toHex } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { GitchunkError } from "../core/errors.ts";
import type { ObjectStore } from "./store.ts";
import { MODE_TREE, SLASH, type TreeCursor } from "./tree.ts";
import { TreeDiff } from "./tree_diff.ts";

/** The numbers that describe a pair of trees that waits to be compared. */
const BEFORE = 0, AFTER = 1, PATH_START = 2, PATH_END = 3, DEPTH = 4, PAIR_FIELDS = 5;

/** Steps through the full paths of the files that differ between two trees, in no fixed order. */
export class PathDiff {
  /** Holds every path since `start`. The current one runs from `pathStart` to `pathEnd`. */
  paths: Uint8Array = new Uint8Array(4096);
  pathStart = 0;
  pathEnd = 0;
  readonly #store: ObjectStore;
  readonly #maxDepth: number;
  readonly #diff: TreeDiff;
  /** Every pair of trees since `start`, and their IDs. */
  #pairs: Int32Array = new Int32Array(64 * PAIR_FIELDS);
  #ids: Uint8Array = new Uint8Array(4096);
  #pairsUsed = 0;
  #idsUsed = 0;
  /** The pair being compared. */
  #pair = 0;

  constructor(store: ObjectStore, maxDepth: number) {
    this.#store = store;
    this.#maxDepth = maxDepth;
    this.#diff = new TreeDiff(store.idLength);
  }

  /** The bytes of memory that this comparison has taken so far. */
  get footprint(): number {
    return this.pathEnd + this.#idsUsed + 4 * this.#pairsUsed;
  }

  /** Starts on the root trees whose IDs are at two places of `ids`. -1 stands for no tree. */
  start(ids: Uint8Array, beforeAt: number, afterAt: number): void {
    this.pathStart =
      this.pathEnd =
      this.#pairsUsed =
      this.#idsUsed =
        0;
    this.#addPair(this.#keepId(ids, beforeAt), this.#keepId(ids, afterAt), 0);
    this.#open(0);
  }

  /**
   * Moves to the next difference. Returns its mode, which is `MODE_TREE` for a directory that will
   * be compared later, or 0 at the end.
   */
  next(): number {
    const diff = this.#diff;
    while (!this.#nextInPair()) {
      if (this.#pair + PAIR_FIELDS === this.#pairsUsed) return 0;
      this.#open(this.#pair + PAIR_FIELDS);
    }
    const entry = diff.hasAfter ? diff.after : diff.before;
    this.#appendPath(entry);
    if (entry.mode === MODE_TREE) {
      const before = this.#keepId(diff.before.bytes, diff.hasBefore ? diff.before.idAt : -1);
      const after = this.#keepId(diff.after.bytes, diff.hasAfter ? diff.after.idAt : -1);
      this.#addPair(before, after, this.#pairs[this.#pair + DEPTH] + 1);
    }
    return entry.mode;
  }

  #nextInPair(): boolean {
    try {
      return this.#diff.next();
    } catch (error) {
      const side = this.#diff.before.isBroken ? BEFORE : AFTER;
      throw this.#store.locate(error, this.#ids, this.#pairs[this.#pair + side]);
    }
  }

  #open(pair: number): void {
    const pairs = this.#pairs, before = pairs[pair + BEFORE], after = pairs[pair + AFTER];
    if (pairs[pair + DEPTH] > this.#maxDepth) {
      const tree = toHex(this.#ids, Math.max(before, after), this.#store.idLength);
      const reason = `it is nested deeper than the limit of ${this.#maxDepth} (core.maxTreeDepth)`;
      throw new GitchunkError("limit", `Cannot read tree ${tree}: ${reason}`);
    }
    this.#pair = pair;
    this.#diff.open(this.#store, this.#ids, before, after);
  }

  #appendPath({ bytes, nameStart, nameEnd }: TreeCursor): void {
    const folderStart = this.#pairs[this.#pair + PATH_START];
    const folderLength = this.#pairs[this.#pair + PATH_END] - folderStart;
    let at = this.pathStart = this.pathEnd;
    const paths = this.paths = withRoom(this.paths, at + folderLength + 1 + nameEnd - nameStart);
    if (folderLength > 0) {
      copyBytes(paths, folderStart, paths, at, folderLength);
      at += folderLength;
      paths[at++] = SLASH;
    }
    copyBytes(bytes, nameStart, paths, at, nameEnd - nameStart);
    this.pathEnd = at + nameEnd - nameStart;
  }

  #addPair(before: number, after: number, depth: number): void {
    const at = this.#pairsUsed;
    const pairs = this.#pairs = withRoom(this.#pairs, this.#pairsUsed += PAIR_FIELDS);
    pairs[at + BEFORE] = before;
    pairs[at + AFTER] = after;
    pairs[at + PATH_START] = this.pathStart;
    pairs[at + PATH_END] = this.pathEnd;
    pairs[at + DEPTH] = depth;
  }

  #keepId(source: Uint8Array, from: number): number {
    if (from < 0) return -1;
    const { idLength } = this.#store, at = this.#idsUsed;
    this.#ids = withRoom(this.#ids, this.#idsUsed += idLength);
    copyBytes(source, from, this.#ids, at, idLength);
    return at;
  }
}
