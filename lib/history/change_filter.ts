// The commit-graph's changed-path filters, arranged for asking one filter about many paths.
import { FIRST_SEED, hasBits, hashPath, SECOND_SEED } from "../commit-graph/bloom.ts";
import type { Commits } from "./commits.ts";
import type { Query } from "./query.ts";

/** One path's own hashes, made when a filter first needs them. */
export class FilterKey {
  /** The filter version that they are for. */
  version = 0;
  first = 0;
  second = 0;
  /** False where CPUs differ in how they hash the path, so that its absence proves nothing. */
  isReliable = true;
  readonly #path: Uint8Array;

  constructor(path: Uint8Array) {
    this.#path = path;
  }

  hashFor(version: number): void {
    const path = this.#path;
    this.version = version;
    this.first = hashPath(path, 0, path.length, FIRST_SEED, version);
    this.second = hashPath(path, 0, path.length, SECOND_SEED, version);
    this.isReliable = version > 1 || path.every((byte) => byte < 0x80);
  }
}

/** The filter of one commit at a time. */
export class ChangeFilter {
  readonly #commits: Commits;
  #bytes: Uint8Array = new Uint8Array(0);
  #version = 0;
  #hashCount = 0;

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
    ({ version: this.#version, hashCount: this.#hashCount } = filters.settings);
    this.#bytes = filters.bytesOf(position - layer.start);
    return this.#bytes.length > 0;
  }

  /** False if the commit has a path just as its first parent does. */
  mightHold(key: FilterKey): boolean {
    if (key.version !== this.#version) key.hashFor(this.#version);
    const bytes = this.#bytes;
    return !key.isReliable ||
      hasBits(bytes, 0, bytes.length, key.first, key.second, this.#hashCount);
  }
}
