import { decodeExactly } from "../../core/text.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";

/** Looks up paths in one commit's tree, reading each folder once. */
export class EntryFinder {
  readonly #trees: Trees;
  readonly #root: Uint8Array;
  /** The entries of each folder that has been read, by name. */
  readonly #folders = new Map<Uint8Array, Map<string, TreeEntry>>();

  constructor(trees: Trees, root: Uint8Array) {
    this.#trees = trees;
    this.#root = root;
  }

  /** Returns the entry at a path, if there is one. */
  find(path: Uint8Array): TreeEntry | undefined {
    let entry: TreeEntry | undefined = { name: path, mode: MODE_TREE, id: this.#root };
    for (const [depth, name] of decodeExactly(path).split("/").entries()) {
      entry = entry?.mode === MODE_TREE ? this.#read(entry.id, depth).get(name) : undefined;
    }
    return entry;
  }

  #read(tree: Uint8Array, depth: number): Map<string, TreeEntry> {
    if (!this.#folders.has(tree)) {
      const entries = this.#trees.entries(tree, depth);
      this.#folders.set(tree, new Map(entries.map((entry) => [decodeExactly(entry.name), entry])));
    }
    return this.#folders.get(tree)!;
  }
}
