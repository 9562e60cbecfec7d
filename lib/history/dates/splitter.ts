// Splits a set of paths by how they differ between two trees. It looks only at the entries that
// differ, so the cost follows the changes and not the number of paths.
import { compareBytes, copyBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import { TreeDiff } from "../../objects/tree_diff.ts";
import { type ChangeFilter, mightHaveChanged } from "../paths/change_filter.ts";
import { byName, findByName } from "../paths/path_tree.ts";
import type { TreePair, Trees } from "../query/trees.ts";
import { type CarriedPath, carriedPath, dropEmpty, NO_ORIGINS, type PathSet } from "./path_set.ts";
import { RecentTrees } from "./recent_trees.ts";

/** Tells whether to take a path whose entry in the newer tree is not that of the older one. */
export type Test = (diff: TreeDiff, node: CarriedPath) => boolean;

/** Takes a path whose mode or ID differs. */
export const isChanged: Test = () => true;

/** Takes a path that the older tree lacks. A file and a folder of one name are two paths. */
export const isAdded: Test = (diff) => !diff.hasBefore;

/** Takes a path whose ID differs. */
export const hasNewId: Test = ({ hasBefore, before, after, idLength }) =>
  !hasBefore || compareBytes(before.bytes, before.idAt, after.bytes, after.idAt, idLength) !== 0;

/** A folder that differs between the two trees. */
interface Folder {
  /** Its paths. Those that pass the test are taken out. */
  readonly nodes: PathSet;
  /** The folder that it is in, and its own node there. The root has neither. */
  readonly outer: Folder | undefined;
  readonly node: CarriedPath | undefined;
  /** Its node among the paths that are taken out, if it is itself one of them. */
  readonly twin: CarriedPath | undefined;
  /** Receives the paths that are taken out. */
  readonly taken: PathSet;
}

/** Splits sets of paths, one at a time. */
export class Splitter {
  readonly #trees: Trees;
  readonly #recent: RecentTrees;
  readonly #diff: TreeDiff;
  /** The older and the newer ID of each folder of the split under way. */
  #ids: Uint8Array;

  constructor(trees: Trees, idLength: number) {
    this.#trees = trees;
    this.#recent = new RecentTrees(trees, idLength);
    this.#diff = new TreeDiff(idLength);
    this.#ids = new Uint8Array(2 * idLength);
  }

  /**
   * Removes from a set, all of which the newer tree has, the paths that differ and pass a test, and
   * returns them. Every test must pass an added path. `filter` is that of the change, if any.
   */
  take(paths: PathSet, pair: TreePair, test: Test, filter?: ChangeFilter): PathSet {
    if (paths.length === 0 || (filter && !mightHaveChanged(filter, paths))) return [];
    const root = { nodes: paths, outer: undefined, node: undefined, twin: undefined, taken: [] };
    const folders: Folder[] = [root];
    this.#ids.set(pair.before!);
    this.#ids.set(pair.after!, this.#diff.idLength);
    for (let i = 0; i < folders.length; i++) this.#compare(folders, i, test, filter);
    // Inner folders go first, since they decide whether the folders above are left empty.
    for (let i = folders.length - 1; i >= 0; i--) handUp(folders[i]);
    return root.taken;
  }

  /** Splits the names of one folder, and adds to `folders` its subfolders that differ. */
  #compare(folders: Folder[], number: number, test: Test, filter: ChangeFilter | undefined): void {
    const diff = this.#diff;
    const { idLength, before, after } = diff;
    const outer = folders[number];
    const { nodes } = outer;
    const beforeAt = 2 * number * idLength;
    const afterAt = beforeAt + idLength;
    if (compareBytes(this.#ids, beforeAt, this.#ids, afterAt, idLength) === 0) return;
    // The newer tree is read first, because packs make it the base of the older one's delta.
    const newer = this.#recent.read(this.#ids, afterAt);
    diff.reset(this.#recent.read(this.#ids, beforeAt), newer);

    for (let unseen = nodes.length; unseen > 0 && this.#nextDifference(beforeAt, afterAt);) {
      const index = diff.hasAfter ? findByName(nodes, newer, after.nameStart, after.nameEnd) : -1;
      if (index < 0) continue;
      unseen--;
      const node = nodes[index];
      if (!diff.hasBefore) {
        const children = node.children.splice(0);
        takeOut(node, outer).children = children;
        continue;
      }
      const twin = node.selected && test(diff, node) ? takeOut(node, outer) : undefined;
      const descends = after.mode === MODE_TREE && node.children.length > 0 &&
        (filter === undefined || mightHaveChanged(filter, node.children));
      if (!descends) continue;
      const at = 2 * folders.length * idLength;
      this.#ids = withRoom(this.#ids, at + 2 * idLength);
      copyBytes(before.bytes, before.idAt, this.#ids, at, idLength);
      copyBytes(newer, after.idAt, this.#ids, at + idLength, idLength);
      folders.push({ nodes: node.children, outer, node, twin, taken: [] });
    }
  }

  /** Moves to the next difference, if any. The IDs tell which tree is at fault, if one is. */
  #nextDifference(beforeAt: number, afterAt: number): boolean {
    const diff = this.#diff;
    try {
      return diff.next();
    } catch (error) {
      throw this.#trees.locate(error, this.#ids, diff.before.isBroken ? beforeAt : afterAt);
    }
  }
}

/** Moves a path, without those below it, to the paths taken from its folder. Gives its new node. */
function takeOut(node: CarriedPath, folder: Folder): CarriedPath {
  const twin = carriedPath(node, node.origins);
  folder.taken.push(twin);
  node.selected = false;
  node.origins = NO_ORIGINS;
  return twin;
}

/** Tidies a folder that paths were taken from, and adds them to those of the folder that it is in. */
function handUp({ nodes, outer, node, twin, taken }: Folder): void {
  if (taken.length === 0) return;
  dropEmpty(nodes);
  taken.sort(byName);
  if (outer === undefined) return;
  const holder = twin ?? carriedPath(node!, NO_ORIGINS);
  holder.children = taken;
  if (twin === undefined) outer.taken.push(holder);
}
