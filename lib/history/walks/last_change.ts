// Finds the commit that last changed each of many paths, in one walk. Every path travels from a
// commit to its first parent that has it unchanged, and stops where there is none. The paths at a
// commit move on together, so the cost follows the changes and not the number of paths.
import { MODE_TREE } from "../../objects/tree.ts";
import { ChangeFilter, mightHaveChanged } from "../paths/change_filter.ts";
import { type ListedPath, listedPath } from "../paths/listing.ts";
import { byName, findByName } from "../paths/path_tree.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { subtreesOf, type TreePair, type Trees } from "../query/trees.ts";
import { CommitQueue } from "./commit_queue.ts";

/** Paths that one commit changed last. */
export interface LastChange {
  readonly commit: number;
  /** The paths' indexes in the listing. */
  readonly paths: number[];
}

/** The paths that are waiting at a commit. */
interface WaitingPaths {
  paths: ListedPath[];
  /** The most steps that one of them has taken. More than there are commits means a cycle. */
  steps: number;
}

/** A folder in which two trees are compared. */
interface Folder {
  /** The waiting paths in it. The changed ones are taken out. */
  readonly nodes: ListedPath[];
  readonly pair: TreePair;
  readonly depth: number;
  /** Receives the changed paths. */
  readonly changed: ListedPath[];
}

/**
 * Finds the last change of each path in `roots`, which it empties. The result is in the order of
 * the walk from `tip`.
 */
export async function findLastChanges(
  query: Query,
  trees: Trees,
  tip: number,
  roots: ListedPath[],
): Promise<LastChange[]> {
  const walk = new LastChangeWalk(query, trees);
  const { task } = query;
  walk.send(roots, tip, 0);
  while (walk.step()) if (task.tick()) await task.pause();
  return walk.changes;
}

class LastChangeWalk {
  readonly changes: LastChange[] = [];
  readonly #commits: Commits;
  readonly #trees: Trees;
  readonly #filter: ChangeFilter;
  readonly #queue: CommitQueue;
  readonly #waiting = new Map<number, WaitingPaths>();

  constructor(query: Query, trees: Trees) {
    this.#commits = query.commits;
    this.#trees = trees;
    this.#filter = new ChangeFilter(query);
    this.#queue = new CommitQueue(query.commits, true);
  }

  /**
   * Makes paths wait at a commit. With dates out of order and no graph, the commit may have been
   * visited already, and is then queued again.
   */
  send(paths: ListedPath[], commit: number, steps: number): void {
    if (paths.length === 0) return;
    if (steps > this.#commits.size) throw this.#commits.cycleError(commit);
    const waiting = this.#waiting.get(commit);
    if (waiting === undefined) {
      this.#waiting.set(commit, { paths, steps });
      this.#queue.push(commit);
    } else {
      waiting.paths = unite(waiting.paths, paths);
      waiting.steps = Math.max(waiting.steps, steps);
    }
  }

  /** Visits one commit, unless the walk is over. */
  step(): boolean {
    if (this.#queue.size === 0) return false;
    const commits = this.#commits;
    const commit = this.#queue.pop();
    let { paths, steps } = this.#waiting.get(commit)!;
    this.#waiting.delete(commit);
    for (let i = 0; i < commits.parentCount(commit) && paths.length > 0; i++) {
      const parent = commits.load(commits.parent(commit, i));
      const hasFilter = i === 0 && this.#filter.select(commit);
      const pair = { before: commits.tree(parent), after: commits.tree(commit) };
      const changed = this.#takeChanged(paths, pair, hasFilter);
      this.send(paths, parent, steps + 1);
      paths = changed;
    }
    if (paths.length > 0) this.changes.push({ commit, paths: indexesOf(paths) });
    return true;
  }

  /** Removes from `nodes` the paths in which two trees differ, and returns them. */
  #takeChanged(nodes: ListedPath[], pair: TreePair, hasFilter: boolean): ListedPath[] {
    if (hasFilter && !mightHaveChanged(this.#filter, nodes)) return [];
    const folders: Folder[] = [{ nodes, pair, depth: 0, changed: [] }];
    for (let i = 0; i < folders.length; i++) this.#compare(folders[i], folders, hasFilter);
    // Inner folders go first, since they decide whether the folders above are left empty.
    for (let i = folders.length - 1; i >= 0; i--) {
      const folder = folders[i];
      dropEmpty(folder.changed);
      if (folder.changed.length > 0) dropEmpty(folder.nodes);
      folder.changed.sort(byName);
    }
    return folders[0].changed;
  }

  /** Finds the changes of one folder, and adds to `folders` its subfolders that may have more. */
  #compare({ nodes, pair, depth, changed }: Folder, folders: Folder[], hasFilter: boolean): void {
    if (pair.before === undefined) {
      for (const node of nodes.splice(0)) changed.push(node);
      return;
    }
    this.#trees.compare(pair, depth, (diff) => {
      const { bytes, nameStart, nameEnd, mode } = diff.after;
      const index = diff.hasAfter ? findByName(nodes, bytes, nameStart, nameEnd) : -1;
      if (index < 0) return false;
      const node = nodes[index];
      const taken = listedPath(node, node.selected, []);
      changed.push(taken);
      node.selected = false;
      const descends = mode === MODE_TREE && node.children.length > 0 &&
        (!hasFilter || mightHaveChanged(this.#filter, node.children));
      if (descends) {
        const pair = subtreesOf(diff);
        folders.push({ nodes: node.children, pair, depth: depth + 1, changed: taken.children });
      }
      return changed.length === nodes.length;
    });
  }
}

/** Removes the nodes that are not selected and lead to nothing. */
function dropEmpty(nodes: ListedPath[]): void {
  let kept = 0;
  for (const node of nodes) {
    if (!node.selected && node.children.length === 0) continue;
    nodes[kept] = node;
    kept++;
  }
  nodes.length = kept;
}

/** Joins two sets of paths. It reuses their nodes, so neither may be used afterward. */
function unite(a: ListedPath[], b: ListedPath[]): ListedPath[] {
  const twins: [ListedPath, ListedPath][] = [];
  const united = uniteFolder(a, b, twins);
  for (const [kept, other] of twins) {
    kept.selected ||= other.selected;
    kept.children = uniteFolder(kept.children, other.children, twins);
  }
  return united;
}

/** Joins two lists of names. Of a name that both have it keeps one node, and adds both to `twins`. */
function uniteFolder(
  a: ListedPath[],
  b: ListedPath[],
  twins: [ListedPath, ListedPath][],
): ListedPath[] {
  const united: ListedPath[] = [];
  let i = 0;
  let j = 0;
  while (i < a.length && j < b.length) {
    const order = byName(a[i], b[j]);
    if (order === 0) twins.push([a[i], b[j]]);
    united.push(order <= 0 ? a[i] : b[j]);
    if (order <= 0) i++;
    if (order >= 0) j++;
  }
  return united.concat(a.slice(i), b.slice(j));
}

/** Returns the listing's indexes of a set's paths, each folder before what is in it. */
function indexesOf(nodes: readonly ListedPath[]): number[] {
  const indexes: number[] = [];
  const stack = nodes.toReversed();
  while (stack.length > 0) {
    const { selected, index, children } = stack.pop()!;
    if (selected) indexes.push(index);
    for (let i = children.length - 1; i >= 0; i--) stack.push(children[i]);
  }
  return indexes;
}
