// Lists the objects that commits add to their first parents. Runs on any thread.
import { withRoom } from "../../core/columns.ts";
import { MissingObjectError } from "../../core/errors.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../io/worker_job.ts";
import type { ObjectType } from "../../objects/object.ts";
import { ObjectStore } from "../../objects/store.ts";
import { AddedObjects } from "../added_objects.ts";

/** What every thread needs. */
export interface AdditionsInput {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
  /** Root trees' IDs, back to back. */
  readonly trees: Uint8Array;
  /** Per commit, which of `trees` is its parent's, or -1, and which is its own. */
  readonly pairs: Int32Array;
  readonly commitsPerJob: number;
  /** How many levels below the root a tree may lie, if there is a limit. */
  readonly maxDepth?: number;
}

/** What the commits of one job add. */
export interface AdditionsBatch {
  /** The distinct objects: their IDs back to back, their types, and the hashes of their paths. */
  readonly ids: Uint8Array;
  readonly types: Uint8Array;
  readonly nameHashes: Int32Array;
  /** The commits' lists of those objects, back to back, and where each list ends. */
  readonly lists: Int32Array;
  readonly ends: Uint32Array;
  /** For a commit whose list is not complete, the ID of the tree that is missing. */
  readonly missing: Map<number, string>;
}

/** The bytes of delta bases that each thread keeps. */
const CACHE_SIZE = 48 * 2 ** 20;

/** Runs one thread's jobs, each of which lists the additions of a run of commits. */
class AdditionsRunner implements JobRunner<AdditionsBatch> {
  readonly #input: AdditionsInput;
  readonly #store: ObjectStore;
  readonly #finder: AddedObjects;
  #objects!: IdSet;
  #types: Uint8Array = new Uint8Array(0);
  #nameHashes: Int32Array = new Int32Array(0);
  /** By object: the last commit whose list has it. */
  #listedBy: Int32Array = new Int32Array(0);
  #lists: Int32Array = new Int32Array(0);
  #listed = 0;
  #commit = 0;

  constructor(input: AdditionsInput) {
    this.#input = input;
    const { directories, hash } = this.#input;
    this.#store = new ObjectStore({ directories, hash, cacheSize: CACHE_SIZE });
    this.#finder = new AddedObjects(
      this.#store,
      (id, at, type, hash) => this.#list(id, at, type, hash),
      input.maxDepth,
    );
  }

  *run(job: number): Steps<AdditionsBatch> {
    const { trees, pairs, commitsPerJob } = this.#input;
    const first = job * commitsPerJob;
    const ends = new Uint32Array(Math.min(commitsPerJob, pairs.length / 2 - first));
    const { idLength } = this.#store;
    this.#objects = new IdSet(idLength, 4 * ends.length);
    const objects = this.#objects;
    const missing = new Map<number, string>();
    this.#listed = 0;
    for (let commit = 0; commit < ends.length; commit++) {
      this.#commit = commit;
      const before = pairs[2 * (first + commit)];
      const after = pairs[2 * (first + commit) + 1];
      try {
        const beforeAt = before < 0 ? -1 : before * idLength;
        yield* this.#finder.searchInSteps(trees, beforeAt, after * idLength);
      } catch (error) {
        if (!(error instanceof MissingObjectError)) throw error;
        missing.set(commit, error.id);
      }
      ends[commit] = this.#listed;
      yield;
    }
    return {
      ids: objects.ids.slice(0, objects.size * objects.idLength),
      types: this.#types.slice(0, objects.size),
      nameHashes: this.#nameHashes.slice(0, objects.size),
      lists: this.#lists.slice(0, this.#listed),
      ends,
      missing,
    };
  }

  [Symbol.dispose](): void {
    this.#store.close();
  }

  /** Adds an object to the current commit's list, and tells whether it is new there. */
  #list(id: Uint8Array, at: number, type: ObjectType, nameHash: number): boolean {
    const known = this.#objects.size;
    const object = this.#objects.add(id, at);
    if (object === known) {
      this.#types = withRoom(this.#types, object + 1);
      this.#nameHashes = withRoom(this.#nameHashes, object + 1);
      this.#listedBy = withRoom(this.#listedBy, object + 1);
      this.#types[object] = type;
      this.#nameHashes[object] = nameHash;
    } else if (this.#listedBy[object] === this.#commit) {
      return false;
    }

    this.#listedBy[object] = this.#commit;
    this.#lists = withRoom(this.#lists, this.#listed + 1);
    this.#lists[this.#listed] = object;
    this.#listed++;
    return true;
  }
}

/** Listing additions, as a kind of job. */
export const additionsKernel: Kernel<AdditionsInput, AdditionsBatch> = defineKernel(
  import.meta.url,
  (input) => new AdditionsRunner(input),
);
