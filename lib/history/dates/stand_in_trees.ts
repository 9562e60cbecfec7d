// Lets the entries of a path index stand in for the trees of its commit, where a clone lacks those.
import { concatBytes, encodeText, fromHex, toHex } from "../../core/bytes.ts";
import { MAX_TREE_DEPTH } from "../../core/limits.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { MODE_TREE, SLASH } from "../../objects/tree.ts";
import { TreeDiff } from "../../objects/tree_diff.ts";
import {
  compareEntryNames,
  type Lookup,
  type StoredFolder,
  type StoredPath,
} from "../../path-index/lookup.ts";
import type { Query } from "../query/query.ts";
import { type TreePair, Trees } from "../query/trees.ts";

/** Reads and compares trees, of which the older one may exist only in a path index. */
export class StandInTrees extends Trees {
  readonly #store: ObjectStore;
  readonly #lookup: Lookup;
  /** The stored folders that have been met, by ID. Reading one adds those in it. */
  readonly #folders = new Map<string, StoredFolder>();

  /** `root` is the ID of the indexed commit's tree. */
  constructor(query: Query, lookup: Lookup, root: string) {
    super(query);
    this.#store = query.repo.objects;
    this.#lookup = lookup;
    this.#folders.set(root, lookup.root);
  }

  override borrow(ids: Uint8Array, at: number): Uint8Array {
    return this.#standIn(ids, at) ?? super.borrow(ids, at);
  }

  override compare(pair: TreePair, depth: number, visit: (diff: TreeDiff) => boolean): boolean {
    const before = pair.before && this.#standIn(pair.before, 0);
    if (before === undefined) return super.compare(pair, depth, visit);
    if (depth > MAX_TREE_DEPTH) throw this.#lookup.damage("PATH", 0, "the folders nest too deeply");
    const after = pair.after ? this.borrow(pair.after, 0) : new Uint8Array(0);
    const diff = new TreeDiff(this.#store.idLength).reset(before, after);
    while (diff.next()) if (visit(diff)) return true;
    return false;
  }

  /** Makes the content of a tree from its stored entries, if the clone has no other. */
  #standIn(ids: Uint8Array, at: number): Uint8Array | undefined {
    const folder = this.#folders.get(toHex(ids, at, this.#store.idLength));
    if (folder === undefined || this.#store.has(ids, at)) return undefined;
    const entries = this.#lookup.children(folder);
    for (const entry of entries) if (entry.mode === MODE_TREE) this.#folders.set(entry.id, entry);
    entries.sort((a, b) => compareEntryNames(sortName(a), sortName(b)));
    return concatBytes(
      entries.flatMap((
        { mode, name, id },
      ) => [encodeText(`${mode.toString(8)} `), name, Uint8Array.of(0), fromHex(id)]),
    );
  }
}

/** Returns the name that an entry is sorted by in a tree. That of a folder ends in a slash. */
function sortName({ mode, name }: StoredPath): Uint8Array {
  return mode === MODE_TREE ? concatBytes([name, Uint8Array.of(SLASH)]) : name;
}
