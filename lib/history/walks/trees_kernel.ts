// Lists what runs of root trees reach, depth first as Git does. Runs on any thread.
import { copyBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { GitchunkError, MalformedError } from "../../core/errors.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../io/worker_job.ts";
import { BLOB, TREE } from "../../objects/object.ts";
import { ObjectStore } from "../../objects/store.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import { TreeDiff } from "../../objects/tree_diff.ts";
import { EntryStack } from "./entry_stack.ts";

/** What every thread needs. */
export interface TreesInput {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
  /** The root trees' IDs back to back, in the order of the listing. */
  readonly roots: Uint8Array;
  /** For each root, the index of an earlier one that is likely to be similar, or -1. */
  readonly similar: Int32Array;
  readonly rootsPerJob: number;
  readonly maxDepth: number;
}

/**
 * The trees and blobs that the roots of one job reach, in order. Some that earlier jobs have listed
 * are left out, and which those are depends on the thread.
 */
export interface FoundObjects {
  readonly ids: Uint8Array;
  readonly types: Uint8Array;
  /** The paths back to back, and where each ends. */
  readonly paths: Uint8Array;
  readonly pathEnds: Uint32Array;
}

/** The bytes of delta bases that each thread keeps. */
const CACHE_SIZE = 48 * 2 ** 20;

/** A step ends after this many objects. */
const OBJECTS_PER_STEP = 32;

/**
 * Runs one thread's jobs. It passes over what it has seen, and compares each new tree with a version
 * whose content it has all seen. A job that meets any fault gives `undefined`, and is left to a walk
 * that knows whether the fault matters.
 */
class TreesRunner implements JobRunner<FoundObjects | undefined> {
  readonly #input: TreesInput;
  readonly #store: ObjectStore;
  readonly #diff: TreeDiff;
  readonly #stack: EntryStack;
  #seen!: IdSet;
  /** By root: 1 once its content has all been seen. */
  #isDone!: Uint8Array;
  #lastDone = -1;
  /** The path of the current object, and by depth, the length of its folders' paths. */
  #path: Uint8Array = new Uint8Array(0);
  readonly #folderLengths: number[] = [0];
  /** The job's objects are those of `#seen` from this number on. */
  #firstObject = 0;
  #types: Uint8Array = new Uint8Array(0);
  #paths: Uint8Array = new Uint8Array(0);
  #pathEnds: Uint32Array = new Uint32Array(0);
  #pathsLength = 0;

  constructor(input: TreesInput) {
    const { directories, hash } = input;
    this.#input = input;
    this.#store = new ObjectStore({ directories, hash, cacheSize: CACHE_SIZE });
    this.#diff = new TreeDiff(this.#store.idLength);
    this.#stack = new EntryStack(this.#store.idLength);
    this.#forget();
  }

  *run(job: number): Steps<FoundObjects | undefined> {
    const { rootsPerJob, similar } = this.#input;
    const first = job * rootsPerJob;
    // A job that a worker gave up comes late, and must not lean on the jobs after it.
    if (first <= this.#lastDone) this.#forget();
    this.#firstObject = this.#seen.size;
    this.#pathsLength = 0;
    try {
      for (let root = first; root < Math.min(first + rootsPerJob, similar.length); root++) {
        this.#pushRoot(root);
        while (this.#stack.size > 0) {
          if (!this.#visitSome()) return this.#forget();
          yield;
        }
        this.#isDone[root] = 1;
        this.#lastDone = root;
      }
    } catch (error) {
      if (!(error instanceof GitchunkError || error instanceof MalformedError)) throw error;
      return this.#forget();
    }
    return this.#found();
  }

  [Symbol.dispose](): void {
    this.#store.close();
  }

  #forget(): undefined {
    this.#seen = new IdSet(this.#store.idLength);
    this.#isDone = new Uint8Array(this.#input.similar.length);
    this.#lastDone = -1;
    this.#stack.size = 0;
  }

  #pushRoot(root: number): void {
    const { roots, similar } = this.#input;
    const { idLength } = this.#store;
    const before = similar[root] >= 0 && this.#isDone[similar[root]]
      ? similar[root]
      : this.#lastDone;
    this.#stack.push(roots, root * idLength, TREE, 0);
    if (before >= 0) this.#stack.setBefore(roots, before * idLength);
  }

  /** Takes a step's worth of objects off the stack, and tells whether all was well with them. */
  #visitSome(): boolean {
    const stack = this.#stack;
    const seen = this.#seen;
    for (let visits = 0; visits < OBJECTS_PER_STEP && stack.size > 0; visits++) {
      const entry = stack.pop();
      const known = seen.size;
      if (seen.add(stack.ids, stack.idAt(entry)) < known) continue;
      this.#record(entry, known - this.#firstObject);
      if (stack.type(entry) === BLOB) {
        if (!this.#store.has(stack.ids, stack.idAt(entry))) return false;
      } else {
        if (stack.depth(entry) > this.#input.maxDepth) return false;
        this.#pushEntries(entry);
      }
    }
    return true;
  }

  /** Pushes the unseen entries in which a tree differs from its other version, the first on top. */
  #pushEntries(tree: number): void {
    const stack = this.#stack;
    const depth = stack.depth(tree) + 1;
    const diff = this.#diff.open(this.#store, stack.ids, stack.beforeAt(tree), stack.idAt(tree));
    const { before, after } = diff;
    const start = stack.size;
    while (diff.next()) {
      if (!diff.hasAfter || after.mode === MODE_GITLINK) continue;
      if (this.#seen.find(after.bytes, after.idAt) >= 0) continue;
      const isTree = after.mode === MODE_TREE;
      stack.push(after.bytes, after.idAt, isTree ? TREE : BLOB, depth);
      if (isTree && diff.hasBefore) stack.setBefore(before.bytes, before.idAt);
      stack.setName(after.bytes, after.nameStart, after.nameEnd);
    }
    stack.reverseFrom(start);
  }

  /** Notes the type and path of the job's `nth` object. */
  #record(entry: number, nth: number): void {
    this.#types = withRoom(this.#types, nth + 1);
    this.#types[nth] = this.#stack.type(entry);
    const length = this.#enter(entry);
    this.#paths = withRoom(this.#paths, this.#pathsLength + length);
    copyBytes(this.#path, 0, this.#paths, this.#pathsLength, length);
    this.#pathsLength += length;
    this.#pathEnds = withRoom(this.#pathEnds, nth + 1);
    this.#pathEnds[nth] = this.#pathsLength;
  }

  /** Makes `#path` that of an entry, and returns its length. */
  #enter(entry: number): number {
    const depth = this.#stack.depth(entry);
    const name = this.#stack.name(entry);
    const start = this.#folderLengths[depth];
    const end = start + name.length;
    this.#path = withRoom(this.#path, end + 1);
    this.#path.set(name, start);
    this.#path[end] = SLASH;
    this.#folderLengths[depth + 1] = depth === 0 ? 0 : end + 1;
    return end;
  }

  #found(): FoundObjects {
    const { ids, idLength, size } = this.#seen;
    const count = size - this.#firstObject;
    return {
      ids: ids.slice(this.#firstObject * idLength, size * idLength),
      types: this.#types.slice(0, count),
      paths: this.#paths.slice(0, this.#pathsLength),
      pathEnds: this.#pathEnds.slice(0, count),
    };
  }
}

/** Listing what root trees reach, as a kind of job. */
export const treesKernel: Kernel<TreesInput, FoundObjects | undefined> = defineKernel(
  import.meta.url,
  (input) => new TreesRunner(input),
);
