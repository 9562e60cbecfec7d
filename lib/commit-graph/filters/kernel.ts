// Computes changed-path filters. Runs on any thread.
import { compareBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import type { Steps } from "../../core/steps.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../io/worker_job.ts";
import { PathDiff } from "../../objects/path_diff.ts";
import { ObjectStore } from "../../objects/store.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import type { FilterSettings } from "./bloom.ts";
import { FilterKeys } from "./keys.ts";

/** What every thread needs to compute filters. */
export interface FilterInput {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
  readonly settings: FilterSettings;
  readonly maxTreeDepth: number;
  /** Per commit, the IDs of its first parent's tree, or zeros, and of its own tree. */
  readonly treePairs: Uint8Array;
  readonly commitsPerJob: number;
}

/** The filters of one job's commits, back to back. */
export interface FilterBatch {
  readonly ends: Uint32Array;
  readonly bytes: Uint8Array;
}

/** The bytes of delta bases that each thread keeps. */
const CACHE_SIZE = 32 * 2 ** 20;

/** A comparison that takes this much memory is given up, and gets the filter that matches all. */
const MAX_FOOTPRINT = 2 ** 25;

/**
 * Finds the keys of a commit's filter: the paths that it changes, and their leading directories.
 */
export class KeyFinder implements Disposable {
  readonly keys: FilterKeys;
  readonly #store: ObjectStore;
  readonly #diff: PathDiff;
  readonly #noTree: Uint8Array;

  constructor({ directories, hash, settings, maxTreeDepth }: FilterInput) {
    this.keys = new FilterKeys(settings);
    this.#store = new ObjectStore({ directories, hash, cacheSize: CACHE_SIZE });
    this.#diff = new PathDiff(this.#store, maxTreeDepth);
    this.#noTree = new Uint8Array(this.#store.idLength);
  }

  /** Sets `keys` to those of one pair of trees. Without `withGitlinks`, submodules are left out. */
  find(treePairs: Uint8Array, pair: number, withGitlinks = true): void {
    const { keys } = this;
    const diff = this.#diff;
    const { idLength } = this.#store;
    const at = 2 * pair * idLength;
    keys.clear();
    if (compareBytes(treePairs, at, treePairs, at + idLength, idLength) === 0) return;

    const isRoot = compareBytes(treePairs, at, this.#noTree, 0, idLength) === 0;
    diff.start(treePairs, isRoot ? -1 : at, at + idLength, withGitlinks);
    while (!keys.isOverfull) {
      const mode = diff.next();
      if (mode === 0) break;
      if (diff.footprint > MAX_FOOTPRINT) keys.isOverfull = true;
      if (mode !== MODE_TREE) keys.addPath(diff.paths, diff.pathStart, diff.pathEnd);
    }
  }

  [Symbol.dispose](): void {
    this.#store.close();
  }
}

/** Makes one thread's runner. Each of its jobs computes the filters of a run of commits. */
function startFilterJobs(input: FilterInput): JobRunner<FilterBatch> {
  const { treePairs, commitsPerJob } = input;
  const finder = new KeyFinder(input);
  const { keys } = finder;
  const commits = treePairs.length / (2 * hashLength(input.hash));
  return {
    *run(job: number): Steps<FilterBatch> {
      const first = job * commitsPerJob;
      const ends = new Uint32Array(Math.min(commitsPerJob, commits - first));
      let bytes: Uint8Array = new Uint8Array(0);
      let end = 0;
      for (let i = 0; i < ends.length; i++) {
        finder.find(treePairs, first + i);
        bytes = withRoom(bytes, end + keys.filterLength);
        keys.writeFilter(bytes, end);
        end += keys.filterLength;
        ends[i] = end;
        yield;
      }
      return { ends, bytes };
    },
    [Symbol.dispose]: () => finder[Symbol.dispose](),
  };
}

/** Computing filters, as a kind of job. */
export const filterKernel: Kernel<FilterInput, FilterBatch> = defineKernel(
  import.meta.url,
  startFilterJobs,
);
