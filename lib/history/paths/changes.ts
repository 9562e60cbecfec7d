import { MODE_TREE } from "../../objects/tree.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { subtreesOf, type TreePair, type Trees } from "../query/trees.ts";
import { ChangeFilter, mightHaveChanged } from "./change_filter.ts";
import { fixedParts, type Pathspec } from "./pathspec.ts";
import { pairKey, RepetitionLimit } from "./repetition.ts";
import { PathScope } from "./scope.ts";

/**
 * After this many pairs of trees, a comparison starts to skip the pairs that it has met before. A
 * few trees that name each other many times could otherwise keep it going almost forever.
 */
const MANY_TREES = 128;

/** Two trees to compare, and what is asked for in them. */
interface Comparison {
  readonly pair: TreePair;
  readonly scope: PathScope;
  readonly depth: number;
}

/** Tells whether commits change any file within some paths. */
export class PathChanges {
  readonly #commits: Commits;
  readonly #trees: Trees;
  readonly #filter: ChangeFilter;
  readonly #scope: PathScope;
  /** The paths to ask the filters about, or `undefined` if a change anywhere may count. */
  readonly #fixedParts: Pathspec | undefined;

  constructor(query: Query, trees: Trees, pathspec: Pathspec) {
    this.#commits = query.commits;
    this.#trees = trees;
    this.#filter = new ChangeFilter(query);
    this.#scope = PathScope.atTop(pathspec);
    this.#fixedParts = fixedParts(pathspec);
  }

  /**
   * Tells whether a commit differs within the paths from its parent number `index`, which must be
   * loaded. A root commit is compared with the empty tree.
   */
  differsFromParent(commit: number, index: number): boolean {
    const commits = this.#commits;
    const filter = this.#filter;
    const paths = this.#fixedParts;
    const hasFilter = index === 0 && paths && filter.select(commit);
    if (hasFilter && !mightHaveChanged(filter, paths.children)) return false;
    const isRoot = commits.parentCount(commit) === 0;
    const before = isRoot ? undefined : commits.tree(commits.parent(commit, index));
    const pair = { before, after: commits.tree(commit) };
    return this.#differs({ pair, scope: this.#scope, depth: 0 });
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
      const waiting = stack.length;
      if (this.#hasChangedFile(next, stack)) return true;
      history?.limit.count(next.pair, 1 + stack.length - waiting);
    }
    return false;
  }

  /** Tells whether a file differs in one folder, and pushes the subtrees that differ on a stack. */
  #hasChangedFile({ pair, scope, depth }: Comparison, stack: Comparison[]): boolean {
    return this.#trees.compare(pair, depth, (diff) => {
      const entry = diff.hasAfter ? diff.after : diff.before;
      if (scope.ignores(entry.bytes, entry.nameStart, entry.nameEnd)) return false;
      const name = entry.name();
      if (entry.mode !== MODE_TREE) {
        const hadOtherMode = diff.hasBefore && diff.before.mode !== entry.mode;
        return scope.selects(name, entry.mode) ||
          (hadOtherMode && scope.selects(name, diff.before.mode));
      }
      const inner = scope.enter(name);
      if (!inner.isEmpty) stack.push({ pair: subtreesOf(diff), scope: inner, depth: depth + 1 });
      return false;
    });
  }
}

/** The comparisons that one depth-first search has made. */
class ComparisonHistory {
  /** Bounds the repeats that cannot be skipped, since a pattern is at another point in each. */
  readonly limit = new RepetitionLimit();
  readonly #depths = new Map<string, number>();
  /** The comparison that was last met at each depth. */
  readonly #latest: string[] = [];

  /**
   * Records a comparison, and tells whether it has been made before. A pair that lies inside itself
   * is no repeat, so that the depth limit reports it.
   */
  isRepeat({ pair, scope, depth }: Comparison): boolean {
    const scopeKey = scope.key;
    const key = scopeKey === undefined ? "" : `${pairKey(pair)} ${scopeKey}`;
    const metAt = this.#depths.get(key);
    const isInsideItself = metAt !== undefined && metAt < depth && this.#latest[metAt] === key;
    this.#latest[depth] = key;
    if (scopeKey === undefined || isInsideItself) return false;
    this.#depths.set(key, depth);
    return metAt !== undefined;
  }
}
