import { toHex } from "../../core/bytes.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { subtreesOf, type TreePair, type Trees } from "../query/trees.ts";
import { ChangeFilter, mightHaveChanged } from "./change_filter.ts";
import { findByName } from "./path_tree.ts";
import type { Pathspec } from "./pathspec.ts";

/**
 * After this many pairs of trees, a comparison starts to skip the pairs that it has met before. A
 * few trees that name each other many times could otherwise keep it going almost forever.
 */
const MANY_TREES = 128;

/** Two trees to compare, within some paths or else as a whole. */
interface Comparison {
  readonly pair: TreePair;
  readonly paths: Pathspec | undefined;
  readonly depth: number;
}

/** Tells whether commits change any file within some paths. */
export class PathChanges {
  readonly #commits: Commits;
  readonly #trees: Trees;
  readonly #filter: ChangeFilter;
  /** The paths to look at, or `undefined` for every path. */
  readonly #paths: Pathspec | undefined;

  constructor(query: Query, trees: Trees, pathspec: Pathspec) {
    this.#commits = query.commits;
    this.#trees = trees;
    this.#filter = new ChangeFilter(query);
    this.#paths = pathspec.selected ? undefined : pathspec;
  }

  /**
   * Tells whether a commit differs within the paths from its parent number `index`, which must be
   * loaded. A root commit is compared with the empty tree.
   */
  differsFromParent(commit: number, index: number): boolean {
    const commits = this.#commits;
    const filter = this.#filter;
    const paths = this.#paths;
    const hasFilter = index === 0 && paths && filter.select(commit);
    if (hasFilter && !mightHaveChanged(filter, paths.children)) return false;
    const isRoot = commits.parentCount(commit) === 0;
    const before = isRoot ? undefined : commits.tree(commits.parent(commit, index));
    return this.#differs({ pair: { before, after: commits.tree(commit) }, paths, depth: 0 });
  }

  /**
   * Searches two trees for a file that differs. Trees that differ only in empty subtrees count as
   * equal.
   */
  #differs(root: Comparison): boolean {
    const stack = [root];
    let history: ComparisonHistory | undefined;
    for (let count = 0; stack.length > 0; count++) {
      const next = stack.pop()!;
      if (count === MANY_TREES) history = new ComparisonHistory();
      if (history?.isRepeat(next)) continue;
      if (this.#hasChangedFile(next, stack)) return true;
    }
    return false;
  }

  /** Tells whether a file differs in one folder, and pushes the subtrees that differ on a stack. */
  #hasChangedFile({ pair, paths, depth }: Comparison, stack: Comparison[]): boolean {
    return this.#trees.compare(pair, depth, (diff) => {
      const { bytes, nameStart, nameEnd, mode } = diff.hasAfter ? diff.after : diff.before;
      const index = paths ? findByName(paths.children, bytes, nameStart, nameEnd) : 0;
      if (index < 0) return false;
      const node = paths?.children[index];
      const isSelected = node?.selects(mode) ?? true;
      if (mode !== MODE_TREE) {
        return isSelected || (diff.hasBefore && node!.selects(diff.before.mode));
      }
      stack.push({
        pair: subtreesOf(diff),
        paths: isSelected ? undefined : node,
        depth: depth + 1,
      });
      return false;
    });
  }
}

/** The pairs of whole trees that one depth-first search has compared. */
class ComparisonHistory {
  readonly #depths = new Map<string, number>();
  /** The pair that was last met at each depth. */
  readonly #latest: string[] = [];

  /**
   * Records a comparison, and tells whether it has been made before. A pair that lies inside itself
   * is no repeat, so that the depth limit reports it.
   */
  isRepeat({ pair, paths, depth }: Comparison): boolean {
    const { before, after } = pair;
    const key = paths === undefined ? `${before && toHex(before)} ${after && toHex(after)}` : "";
    const metAt = this.#depths.get(key);
    const isInsideItself = metAt !== undefined && metAt < depth && this.#latest[metAt] === key;
    this.#latest[depth] = key;
    if (paths !== undefined || isInsideItself) return false;
    this.#depths.set(key, depth);
    return metAt !== undefined;
  }
}
