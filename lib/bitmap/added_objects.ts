import { compareBytes, copyBytes, toHex } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { runAtOnce, type Steps } from "../core/steps.ts";
import { BLOB, type ObjectType, TREE } from "../objects/object.ts";
import type { ObjectStore } from "../objects/store.ts";
import { MODE_GITLINK, MODE_TREE, SLASH, tooDeepTree } from "../objects/tree.ts";
import { TreeDiff } from "../objects/tree_diff.ts";
import { extendNameHash } from "./format.ts";

/** Most commits differ from their parents in fewer trees than this, and so need no pause. */
const PAIRS_PER_STEP = 8;

const SEPARATOR = Uint8Array.of(SLASH);

/**
 * Takes an object and the name hash of its path. For a tree, it returns whether to look inside, and
 * may return true only once for that tree in one search. It must not read objects.
 */
export type ObjectVisitor = (id: Uint8Array, at: number, type: ObjectType, hash: number) => boolean;

/**
 * Finds what a tree adds to an older one. The objects that it shows, together with all that the
 * older tree reaches, cover all that the newer one reaches.
 */
export class AddedObjects {
  readonly #store: ObjectStore;
  readonly #visit: ObjectVisitor;
  readonly #diff: TreeDiff;
  readonly #maxDepth: number;
  /**
   * The pairs of trees of one search, in the order they are compared: two IDs each, older first.
   */
  #ids: Uint8Array = new Uint8Array(0);
  /**
   * For each pair: whether it has an older tree, and the hash that its entries' paths go on from.
   */
  readonly #hasBefore: boolean[] = [];
  readonly #folderHashes: number[] = [];
  #pairCount = 0;

  /** A search throws at a tree that lies more than `maxDepth` levels below the root. */
  constructor(store: ObjectStore, visit: ObjectVisitor, maxDepth = Infinity) {
    this.#maxDepth = maxDepth;
    this.#store = store;
    this.#visit = visit;
    this.#diff = new TreeDiff(store.idLength);
  }

  /** Searches the root tree at `ids[afterAt]`, given the one at `ids[beforeAt]`, or -1 for none. */
  search(ids: Uint8Array, beforeAt: number, afterAt: number): void {
    runAtOnce(this.searchInSteps(ids, beforeAt, afterAt));
  }

  /** The same with pauses, for a commit that brings very many trees. */
  *searchInSteps(ids: Uint8Array, beforeAt: number, afterAt: number): Steps<void> {
    const { idLength } = this.#store;
    this.#pairCount = 0;
    if (beforeAt >= 0 && compareBytes(ids, beforeAt, ids, afterAt, idLength) === 0) return;
    if (this.#visit(ids, afterAt, TREE, 0)) this.#push(ids, beforeAt, ids, afterAt, 0);
    let pair = 0;
    for (let depth = 0; pair < this.#pairCount; depth++) {
      if (depth > this.#maxDepth) {
        throw tooDeepTree(toHex(this.#ids, (2 * pair + 1) * idLength, idLength), this.#maxDepth);
      }
      const levelEnd = this.#pairCount;
      for (; pair < levelEnd; pair++) {
        this.#compare(pair);
        if ((pair + 1) % PAIRS_PER_STEP === 0) yield;
      }
    }
  }

  /** Compares one pair of trees, and queues the pairs of subtrees that differ. */
  #compare(pair: number): void {
    const store = this.#store;
    const { idLength } = store;
    const at = 2 * pair * idLength;
    const diff = this.#diff.open(store, this.#ids, this.#hasBefore[pair] ? at : -1, at + idLength);
    try {
      while (diff.next()) if (diff.hasAfter) this.#take(diff, this.#folderHashes[pair]);
    } catch (error) {
      throw store.locate(error, this.#ids, diff.before.isBroken ? at : at + idLength);
    }
  }

  /** Shows a new or changed entry to the visitor, and queues it if it is a tree to look inside. */
  #take({ before, after, hasBefore }: TreeDiff, folderHash: number): void {
    if (after.mode === MODE_GITLINK) return;
    const hash = extendNameHash(folderHash, after.bytes, after.nameStart, after.nameEnd);
    const isTree = after.mode === MODE_TREE;
    if (!this.#visit(after.bytes, after.idAt, isTree ? TREE : BLOB, hash) || !isTree) return;
    const inside = extendNameHash(hash, SEPARATOR, 0, 1);
    this.#push(before.bytes, hasBefore ? before.idAt : -1, after.bytes, after.idAt, inside);
  }

  /** Queues a pair of trees. `beforeAt` is -1 if there is no older one. */
  #push(
    before: Uint8Array,
    beforeAt: number,
    after: Uint8Array,
    afterAt: number,
    hash: number,
  ): void {
    const { idLength } = this.#store;
    const pair = this.#pairCount;
    this.#pairCount++;
    const at = 2 * pair * idLength;
    this.#ids = withRoom(this.#ids, at + 2 * idLength);
    const ids = this.#ids;
    if (beforeAt >= 0) copyBytes(before, beforeAt, ids, at, idLength);
    copyBytes(after, afterAt, ids, at + idLength, idLength);
    this.#hasBefore[pair] = beforeAt >= 0;
    this.#folderHashes[pair] = hash;
  }
}
