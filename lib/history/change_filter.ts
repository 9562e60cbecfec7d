// The commit-graph's changed-path filters, arranged for asking one filter about many paths.
import { DEFAULT_FILTER_SETTINGS, type FilterKey } from "../commit-graph/bloom.ts";
import type { Commits } from "./commits.ts";
import type { Query } from "./query.ts";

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
    const graph = this.#commits.graph!, layer = graph.layerOf(position);
    const filters = graph.filtersOf(layer);
    if (filters === undefined) return false;
    this.#settings = filters.settings;
    this.#bytes = filters.bytesOf(position - layer.start);
    return this.#bytes.length > 0;
  }

  /** False if the commit has a path just as its first parent does. */
  mightHold(key: FilterKey): boolean {
    return key.mightBeIn(this.#bytes, 0, this.#bytes.length, this.#settings);
  }
}
