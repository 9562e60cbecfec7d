// Asks the commit-graph's changed-path filters about many paths at once.
import type { DecodedCommits } from "../../commit-graph/decoded.ts";
import type { FilterKey, FilterSettings } from "../../commit-graph/filters/bloom.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import type { PathNode } from "./path_tree.ts";

/** The filter of one commit at a time. */
export class ChangeFilter {
  readonly #commits: Commits;
  readonly #decoded: DecodedCommits | undefined;
  #row = -1;
  #settings: FilterSettings | undefined;

  constructor({ commits }: Query) {
    this.#commits = commits;
    this.#decoded = commits.graph?.decoded;
  }

  /** Moves to a commit, and tells whether it has a filter that may be used. */
  select(commit: number): boolean {
    this.#row = this.#commits.row(commit);
    this.#settings = this.#row < 0 ? undefined : this.#decoded!.filterSettings(this.#row);
    return this.#settings !== undefined;
  }

  /** Returns false if the filter proves that the commit does not change a path. */
  mightHold(key: FilterKey): boolean {
    return this.#decoded!.mightChange(this.#row, key, this.#settings!);
  }
}

/**
 * Tells whether the selected commit may have changed any path of a set. A filter holds the folders
 * of a changed path too, so a folder that it lacks rules out all that lies below.
 */
export function mightHaveChanged<T extends PathNode<T>>(
  filter: ChangeFilter,
  nodes: readonly T[],
): boolean {
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i];
    if (node.key === undefined) return true;
    if (!filter.mightHold(node.key)) continue;
    if (node.selected || mightHaveChanged(filter, node.children)) return true;
  }
  return false;
}
