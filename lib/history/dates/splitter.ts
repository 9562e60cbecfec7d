// Splits a set of paths by how they differ between two trees. It looks only at the entries that
// differ, so the cost follows the changes and not the number of paths.
import { compareBytes } from "../../core/bytes.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import type { TreeDiff } from "../../objects/tree_diff.ts";
import { type ChangeFilter, mightHaveChanged } from "../paths/change_filter.ts";
import { byName, findByName } from "../paths/path_tree.ts";
import { subtreesOf, type TreePair, type Trees } from "../query/trees.ts";
import { carriedPath, dropEmpty, NO_ORIGINS, type PathSet } from "./path_set.ts";

/** Tells whether to take a path whose entry in the newer tree is not that of the older one. */
type Test = (diff: TreeDiff) => boolean;

/** A folder in which two trees are compared. */
interface Folder {
  /** The paths in it. Those that pass the test are taken out. */
  readonly nodes: PathSet;
  readonly pair: TreePair;
  readonly depth: number;
  /** Receives the paths that are taken out. */
  readonly taken: PathSet;
}

/** One split under way. */
interface Split {
  readonly test: Test;
  readonly filter: ChangeFilter | undefined;
  /** The folders that have been compared, and those that are still to be. */
  readonly folders: Folder[];
}

const isChanged: Test = () => true;
const isAdded: Test = (diff) => !diff.hasBefore;
const hasNewId: Test = ({ hasBefore, before, after, idLength }) =>
  !hasBefore || compareBytes(before.bytes, before.idAt, after.bytes, after.idAt, idLength) !== 0;

/** Each method removes some paths from a set, all of which the newer tree has, and returns them. */
export class Splitter {
  readonly #trees: Trees;

  constructor(trees: Trees) {
    this.#trees = trees;
  }

  /** Takes the paths whose mode or ID differs. `filter` is that of the change, if there is one. */
  takeChanged(paths: PathSet, pair: TreePair, filter?: ChangeFilter): PathSet {
    if (filter !== undefined && !mightHaveChanged(filter, paths)) return [];
    return this.#take(paths, pair, isChanged, filter);
  }

  /** Takes the paths that the older tree lacks. A file and a folder of one name are two paths. */
  takeAdded(paths: PathSet, pair: TreePair): PathSet {
    return this.#take(paths, pair, isAdded);
  }

  /** Takes the paths whose ID differs. */
  takeRewritten(paths: PathSet, pair: TreePair): PathSet {
    return this.#take(paths, pair, hasNewId);
  }

  #take(nodes: PathSet, pair: TreePair, test: Test, filter?: ChangeFilter): PathSet {
    if (nodes.length === 0) return [];
    const folders: Folder[] = [{ nodes, pair, depth: 0, taken: [] }];
    const split = { test, filter, folders };
    for (let i = 0; i < folders.length; i++) this.#compare(folders[i], split);
    // Inner folders go first, since they decide whether the folders above are left empty.
    for (let i = folders.length - 1; i >= 0; i--) {
      const folder = folders[i];
      dropEmpty(folder.taken);
      if (folder.taken.length > 0) dropEmpty(folder.nodes);
      folder.taken.sort(byName);
    }
    return folders[0].taken;
  }

  /** Splits the names of one folder, and adds to the split its subfolders that differ. */
  #compare({ nodes, pair, depth, taken }: Folder, { test, filter, folders }: Split): void {
    if (pair.before === undefined) {
      for (const node of nodes.splice(0)) taken.push(node);
      return;
    }
    this.#trees.compare(pair, depth, (diff) => {
      const { bytes, nameStart, nameEnd, mode } = diff.after;
      const index = diff.hasAfter ? findByName(nodes, bytes, nameStart, nameEnd) : -1;
      if (index < 0) return false;
      const node = nodes[index];
      const twin = carriedPath(node, test(diff) ? node.origins : NO_ORIGINS);
      taken.push(twin);
      if (twin.selected) {
        node.selected = false;
        node.origins = NO_ORIGINS;
      }
      const descends = mode === MODE_TREE && node.children.length > 0 &&
        (filter === undefined || mightHaveChanged(filter, node.children));
      if (descends) {
        const pair = subtreesOf(diff);
        folders.push({ nodes: node.children, pair, depth: depth + 1, taken: twin.children });
      }
      return taken.length === nodes.length;
    });
  }
}
