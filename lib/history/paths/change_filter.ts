// Asks the commit-graph's changed-path filters about many paths at once.
import { DEFAULT_FILTER_SETTINGS, type FilterKey } from "../../commit-graph/filters/bloom.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import type { PathNode } from "./path_tree.ts";

/** The filter of one commit at a time. */
export class ChangeFilter {
  readonly #commits: Commits;
  #bytes: Uint8Array = new Uint8Array(0);
  #settings = DEFAULT_FILTER_SETTINGS;

  constructor({ commits }: Query) {
    this.#commits = commits;
  }

  /** Moves to a commit, and tells whether it has a filter that may be used. */
  select(commit: number): boolean {
    const position = this.#commits.position(commit);
    if (position < 0) return false;
    const graph = this.#commits.graph!;
    const layer = graph.layerOf(position);
    const filters = graph.filtersOf(layer);
    if (filters === undefined) return false;
    this.#settings = filters.settings;
    this.#bytes = filters.bytesOf(position - layer.start);
    return this.#bytes.length > 0;
  }

  /** Returns false if the filter proves that the commit does not change a path. */
  mightHold(key: FilterKey): boolean {
    return key.mightBeIn(this.#bytes, 0, this.#bytes.length, this.#settings);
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
