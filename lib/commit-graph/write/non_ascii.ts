import { withRoom } from "../../core/columns.ts";
import { IdSet } from "../../core/id_set.ts";
import { MAX_TREE_DEPTH } from "../../core/limits.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import { TreeDiff } from "../../objects/tree_diff.ts";

// What is known of a tree that has been read.
const ASCII = 1;
const NON_ASCII = 2;

/** Finds trees with no name beyond ASCII at any depth. Both filter versions agree on those. */
export class AsciiTrees {
  readonly #store: ObjectStore;
  readonly #diff: TreeDiff;
  readonly #trees: IdSet;
  #verdicts: Uint8Array = new Uint8Array(0);

  constructor(store: ObjectStore) {
    this.#store = store;
    this.#diff = new TreeDiff(store.idLength);
    this.#trees = new IdSet(store.idLength);
  }

  /** Tells whether a tree is all ASCII. Given a tree that is, only their differences are read. */
  isAscii(tree: Uint8Array, asciiTree?: Uint8Array): boolean {
    return this.#check(this.#trees.add(tree), asciiTree ? this.#trees.add(asciiTree) : -1, 0);
  }

  /**
   * Does the same for trees by their numbers in the set, where -1 is none, and keeps the answer.
   */
  #check(tree: number, asciiTree: number, depth: number): boolean {
    this.#verdicts = withRoom(this.#verdicts, tree + 1);
    if (this.#verdicts[tree] === 0) {
      // A tree that is too deep has its filter computed, which reports it.
      const subtrees = depth < MAX_TREE_DEPTH ? this.#newSubtrees(tree, asciiTree) : undefined;
      let isAscii = subtrees !== undefined;
      for (const [subtree, known] of subtrees ?? []) {
        isAscii &&= this.#check(subtree, known, depth + 1);
      }
      this.#verdicts[tree] = isAscii ? ASCII : NON_ASCII;
    }
    return this.#verdicts[tree] === ASCII;
  }

  /** The changed subtrees with their old versions, or `undefined` if a name is not ASCII. */
  #newSubtrees(tree: number, asciiTree: number): [number, number][] | undefined {
    const trees = this.#trees;
    const { idLength } = trees;
    const subtrees: [number, number][] = [];
    const diff = this.#diff.open(this.#store, trees.ids, asciiTree * idLength, tree * idLength);
    const { before, after } = diff;
    try {
      while (diff.next()) {
        if (!diff.hasAfter) continue;
        if (after.name().some((byte) => byte >= 0x80)) return undefined;
        if (after.mode !== MODE_TREE) continue;
        const known = diff.hasBefore ? trees.add(before.bytes, before.idAt) : -1;
        subtrees.push([trees.add(after.bytes, after.idAt), known]);
      }
    } catch (error) {
      throw this.#store.locate(error, trees.idAt(before.isBroken ? asciiTree : tree));
    }
    return subtrees;
  }
}
