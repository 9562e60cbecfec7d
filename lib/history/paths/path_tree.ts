// Sets of paths, shaped like the trees that they are looked for in.
import { DEFAULT_FILTER_SETTINGS, type FilterKey } from "../../commit-graph/filters/bloom.ts";
import { compareBytes } from "../../core/bytes.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";

/**
 * Filters are not asked about names that lie deeper than this. The folders above have told nearly
 * all there is to tell, and hashing every folder of a path takes the square of its length.
 */
export const MAX_KEY_DEPTH = 64;

/** One name in a set of paths. */
export interface PathNode<Self> {
  readonly name: Uint8Array;
  /** Its whole path as the Bloom filters know it, down to {@linkcode MAX_KEY_DEPTH}. */
  readonly key: FilterKey | undefined;
  /** Whether the path is in the set, and not just on the way to one that is. */
  readonly selected: boolean;
  /** Sorted by {@linkcode byName}. */
  readonly children: readonly Self[];
}

/** Orders nodes by the bytes of their names. */
export function byName(a: { name: Uint8Array }, b: { name: Uint8Array }): number {
  return compareName(a.name, b.name, 0, b.name.length);
}

/** The index of the node whose name is `bytes[start..end]`, or -1. */
export function findByName(
  nodes: readonly { name: Uint8Array }[],
  bytes: Uint8Array,
  start = 0,
  end: number = bytes.length,
): number {
  for (let low = 0, high = nodes.length; low < high;) {
    const middle = (low + high) >>> 1;
    const order = compareName(nodes[middle].name, bytes, start, end);
    if (order === 0) return middle;
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return -1;
}

/** Asks a commit's filter about a set. A path needs all its folders to pass. */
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

function compareName(name: Uint8Array, bytes: Uint8Array, start: number, end: number): number {
  const shared = Math.min(name.length, end - start);
  return compareBytes(name, 0, bytes, start, shared) || name.length - (end - start);
}

// The commit-graph's changed-path filters, arranged for asking one filter about many paths.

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

  /** False if the commit has a path just as its first parent does. */
  mightHold(key: FilterKey): boolean {
    return key.mightBeIn(this.#bytes, 0, this.#bytes.length, this.#settings);
  }
}
