// Sets of paths, shaped like the trees that they are looked for in.
import type { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { compareBytes } from "../../core/bytes.ts";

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
  /** Whether the path is in the set, and not only on the way to one that is. */
  readonly selected: boolean;
  /** The names in it, sorted by {@linkcode byName}. */
  readonly children: readonly Self[];
}

/** Orders nodes by the bytes of their names. */
export function byName(a: { name: Uint8Array }, b: { name: Uint8Array }): number {
  return compareName(a.name, b.name, 0, b.name.length);
}

/** Returns the index of the node whose name is `bytes[start..end]`, or -1. */
export function findByName(
  nodes: readonly { name: Uint8Array }[],
  bytes: Uint8Array,
  start = 0,
  end: number = bytes.length,
): number {
  let low = 0;
  let high = nodes.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const order = compareName(nodes[middle].name, bytes, start, end);
    if (order === 0) return middle;
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return -1;
}

function compareName(name: Uint8Array, bytes: Uint8Array, start: number, end: number): number {
  const shared = Math.min(name.length, end - start);
  return compareBytes(name, 0, bytes, start, shared) || name.length - (end - start);
}
