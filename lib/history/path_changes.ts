import { MODE_TREE } from "../objects/tree.ts";
import { ChangeFilter } from "./change_filter.ts";
import type { Commits } from "./commits.ts";
import { findByName, mightHaveChanged } from "./path_tree.ts";
import type { Pathspec } from "./pathspec.ts";
import type { Query } from "./query.ts";
import { subtreesOf, type TreePair, type Trees } from "./trees.ts";

/** Tells whether commits change any file within some paths. */
export class PathChanges {
  readonly #commits: Commits;
  readonly #trees: Trees;
  readonly #filter: ChangeFilter;
  /** `undefined` stands for every path. */
  readonly #paths: Pathspec | undefined;

  constructor(query: Query, trees: Trees, pathspec: Pathspec) {
    this.#commits = query.commits;
    this.#trees = trees;
    this.#filter = new ChangeFilter(query);
    this.#paths = pathspec.selected ? undefined : pathspec;
  }

  /** Compares a commit with a loaded parent. A root's first parent is the empty tree. */
  differsFromParent(commit: number, index: number): boolean {
    const commits = this.#commits, filter = this.#filter, paths = this.#paths;
    const hasFilter = index === 0 && paths && filter.select(commit);
    if (hasFilter && !mightHaveChanged(filter, paths.children)) return false;
    const isRoot = commits.parentCount(commit) === 0;
    const before = isRoot ? undefined : commits.tree(commits.parent(commit, index));
    return this.#differs({ before, after: commits.tree(commit) }, paths, 0);
  }

  /** Trees that differ in empty subtrees alone count as equal, so this goes down to a file. */
  #differs(pair: TreePair, paths: Pathspec | undefined, depth: number): boolean {
    const subtrees: [TreePair, Pathspec | undefined][] = [];
    const hasChangedFile = this.#trees.compare(pair, depth, (diff) => {
      const { bytes, nameStart, nameEnd, mode } = diff.hasAfter ? diff.after : diff.before;
      const index = paths ? findByName(paths.children, bytes, nameStart, nameEnd) : 0;
      if (index < 0) return false;
      const node = paths?.children[index], isSelected = node?.selects(mode) ?? true;
      if (mode !== MODE_TREE) {
        return isSelected || (diff.hasBefore && node!.selects(diff.before.mode));
      }
      subtrees.push([subtreesOf(diff), isSelected ? undefined : node]);
      return false;
    });
    return hasChangedFile || subtrees.some(([pair, node]) => this.#differs(pair, node, depth + 1));
  }
}
