import { equalBytes, toHex } from "../../core/bytes.ts";
import { MAX_TREE_DEPTH } from "../../core/limits.ts";
import { TREE } from "../../objects/object.ts";
import { MODE_TREE, tooDeepTree, TreeCursor } from "../../objects/tree.ts";
import { TreeDiff } from "../../objects/tree_diff.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { CommitObjects } from "./commit_objects.ts";
import type { Query } from "./query.ts";

/** An entry of a tree, for the caller to keep. */
export interface TreeEntry {
  readonly name: Uint8Array;
  readonly mode: number;
  readonly id: Uint8Array;
}

/** Two versions of a tree. `undefined` stands for one that does not exist. */
export interface TreePair {
  readonly before: Uint8Array | undefined;
  readonly after: Uint8Array | undefined;
}

/** Returns the two versions of the subtree that a diff is at. */
export function subtreesOf(diff: TreeDiff): TreePair {
  return {
    before: diff.hasBefore && diff.before.mode === MODE_TREE ? idOf(diff.before) : undefined,
    after: diff.hasAfter && diff.after.mode === MODE_TREE ? idOf(diff.after) : undefined,
  };
}

/** How many levels below the root a tree may lie. */
export function maxTreeDepth({ config }: LocalRepository): number {
  return config.getInteger("core.maxTreeDepth") ?? MAX_TREE_DEPTH;
}

/** Reads and compares trees, one level at a time, honoring replace refs. It never reads a blob. */
export class Trees {
  readonly #objects: CommitObjects;
  readonly #maxDepth: number;
  readonly #diff: TreeDiff;
  readonly #ids: Uint8Array;

  constructor({ repo, commits }: Pick<Query, "repo" | "commits">) {
    this.#objects = commits.objects;
    this.#maxDepth = maxTreeDepth(repo);
    this.#diff = new TreeDiff(repo.objects.idLength);
    this.#ids = new Uint8Array(2 * repo.objects.idLength);
  }

  /** Reads the entries of a tree that lies `depth` levels below the root. */
  entries(id: Uint8Array, depth: number): TreeEntry[] {
    const { store, replacements } = this.#objects;
    const entries: TreeEntry[] = [];
    this.#checkDepth(id, depth);
    const bytes = store.readAs(TREE, replacements.apply(id));
    try {
      const cursor = new TreeCursor(store.idLength).reset(bytes);
      while (cursor.next()) {
        entries.push({ name: cursor.name(), mode: cursor.mode, id: idOf(cursor) });
      }
    } catch (error) {
      throw store.locate(error, id);
    }
    return entries;
  }

  /** Lends the content of the tree whose ID is at `ids[at]`, until the next read. */
  borrow(ids: Uint8Array, at: number): Uint8Array {
    const { store, replacements } = this.#objects;
    if (replacements.isEmpty) return store.borrow(TREE, ids, at);
    return store.borrow(TREE, replacements.apply(ids.subarray(at, at + store.idLength)));
  }

  /** Turns an error in reading the content of a tree into one that names the tree. */
  locate(error: unknown, ids: Uint8Array, at: number): unknown {
    return this.#objects.store.locate(error, ids, at);
  }

  /**
   * Shows `visit` each entry that differs, until it returns true, and tells whether it did. The
   * visitor must not read trees itself.
   */
  compare(pair: TreePair, depth: number, visit: (diff: TreeDiff) => boolean): boolean {
    const { before, after } = pair;
    const { store, replacements } = this.#objects;
    if (before && after && equalBytes(before, after)) return false;
    this.#checkDepth((after ?? before)!, depth);
    if (before) this.#ids.set(replacements.apply(before));
    if (after) this.#ids.set(replacements.apply(after), store.idLength);
    const diff = this.#diff.open(store, this.#ids, before ? 0 : -1, after ? store.idLength : -1);
    try {
      while (diff.next()) if (visit(diff)) return true;
      return false;
    } catch (error) {
      // Reading the older tree alone shows which of the two is at fault.
      if (before) this.entries(before, depth);
      throw after ? store.locate(error, after) : error;
    }
  }

  #checkDepth(id: Uint8Array, depth: number): void {
    if (depth > this.#maxDepth) throw tooDeepTree(toHex(id), this.#maxDepth);
  }
}

function idOf({ bytes, idAt, end }: TreeCursor): Uint8Array {
  return bytes.slice(idAt, end);
}
