import { PathKey } from "../commit-graph/bloom.ts";
import type { Commits } from "./commits.ts";

/** A path, to be hashed when a filter is first asked about it. */
export class FilterKey {
  readonly #path: Uint8Array;
  #hashed: PathKey | undefined;

  constructor(path: Uint8Array) {
    this.#path = path;
  }

  get hashed(): PathKey {
    return this.#hashed ??= new PathKey(this.#path);
  }
}

/** The changed-path filter of one commit at a time. */
export class ChangeFilter {
  readonly #commits: Commits;
  #position = -1;

  constructor(commits: Commits) {
    this.#commits = commits;
  }

  /** Moves to a commit, and tells whether it has a filter. */
  select(commit: number): boolean {
    this.#position = this.#commits.position(commit);
    return this.#position >= 0 &&
      this.#commits.graph!.layerOf(this.#position).filters !== undefined;
  }

  /** False if the commit has a path just as its first parent does. */
  mightHold(key: FilterKey): boolean {
    return this.#commits.graph!.mightChange(this.#position, key.hashed);
  }
}
