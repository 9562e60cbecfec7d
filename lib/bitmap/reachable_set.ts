import { CommitTable } from "../commits/table.ts";
import { MissingObjectError } from "../core/errors.ts";
import { Heap } from "../core/heap.ts";
import { IdSet } from "../core/id_set.ts";
import type { Task } from "../core/task.ts";
import { COMMIT, type ObjectType, TREE } from "../objects/object.ts";
import type { ObjectStore } from "../objects/store.ts";
import { AddedObjects } from "./added_objects.ts";
import { type Bits, hasBit, newBits, setBit } from "./bits.ts";
import type { BitmapChain } from "./chain.ts";

/**
 * A growing set of objects that holds all that its members reach. Bitmaps spare most of the walk.
 */
export class ReachableSet {
  /** The members that have a bit. */
  readonly bits: Bits;
  /** The other members, and their types. */
  readonly unindexed: IdSet;
  readonly unindexedTypes: ObjectType[] = [];
  readonly #bitmaps: BitmapChain;
  readonly #task: Task;
  readonly #table: CommitTable;
  readonly #finder: AddedObjects;

  constructor(store: ObjectStore, bitmaps: BitmapChain, task: Task, table?: CommitTable) {
    this.bits = newBits(bitmaps.bitOrder.count);
    this.unindexed = new IdSet(store.idLength);
    this.#bitmaps = bitmaps;
    this.#task = task;
    this.#table = table ?? new CommitTable(store);
    this.#finder = new AddedObjects(store, (id, at, type) => this.#mark(id, at, type));
  }

  /** Adds an object that is not a commit. A tag's target is the caller's to add. */
  addObject(id: Uint8Array, type: ObjectType): void {
    if (type === TREE) this.#finder.search(id, -1, 0);
    else this.#mark(id, 0, type);
  }

  /** Adds commits. With `skipsMissing`, a missing object ends its path and not the walk. */
  async addCommits(ids: readonly Uint8Array[], skipsMissing = false): Promise<void> {
    const table = this.#table;
    const task = this.#task;
    const tips = ids.map((id) => table.rowOf(id));
    const pending = await this.#findUncovered(tips, skipsMissing);

    // Parents go first, so that each commit's tree needs comparing with only one parent's.
    // The complement of a row marks where all of its parents are done.
    const stack = [...tips];
    while (stack.length > 0) {
      const row = stack.pop()!;
      if (row < 0) {
        this.#addCommit(~row, skipsMissing);
        if (task.tick()) await task.pause();
      } else if (pending.delete(row) && !this.#has(row)) {
        stack.push(~row);
        for (let nth = 0; nth < table.parentCount(row); nth++) stack.push(table.parent(row, nth));
      }
    }
  }

  /** Adds a commit whose parents are in the set, and what its tree adds to its first parent's. */
  #addCommit(row: number, skipsMissing: boolean): void {
    const table = this.#table;
    const { idLength } = table.ids;
    const parent = table.parentCount(row) > 0 ? table.parent(row, 0) : -1;
    const beforeAt = parent >= 0 && this.#load(parent, true) ? parent * idLength : -1;
    this.#mark(table.ids.ids, row * idLength, COMMIT);
    unlessMissing(skipsMissing, () => this.#finder.search(table.trees, beforeAt, row * idLength));
  }

  /** Applies every bitmap on the way down from some commits. Returns the commits that had none. */
  async #findUncovered(tips: readonly number[], skipsMissing: boolean): Promise<Set<number>> {
    const table = this.#table;
    const met = new Set<number>();
    const uncovered = new Set<number>();
    // Newest first, so that a bitmap is mostly found before the walk gets below it.
    const queue = new Heap();
    const meet = (row: number): void => {
      if (met.has(row) || this.#has(row)) return;
      met.add(row);
      const bit = this.#bitmaps.bitOrder.find(table.ids.idAt(row));
      if (bit >= 0 && this.#bitmaps.addReach(bit, this.bits)) return;
      if (this.#load(row, skipsMissing)) queue.push(row, table.dateLow(row));
    };

    for (const tip of tips) {
      meet(tip);
      if (this.#task.tick(0)) await this.#task.pause();
    }
    while (queue.size > 0) {
      const row = queue.pop();
      if (this.#has(row)) continue;
      uncovered.add(row);
      for (let nth = 0; nth < table.parentCount(row); nth++) meet(table.parent(row, nth));
      if (this.#task.tick()) await this.#task.pause();
    }
    return uncovered;
  }

  /** Loads a commit if it is not loaded yet, and tells whether it now is. */
  #load(row: number, skipsMissing: boolean): boolean {
    if (!this.#table.isLoaded(row)) unlessMissing(skipsMissing, () => this.#table.load(row));
    return this.#table.isLoaded(row);
  }

  #has(row: number): boolean {
    const id = this.#table.ids.idAt(row);
    const bit = this.#bitmaps.bitOrder.find(id);
    return bit >= 0 ? hasBit(this.bits, bit) : this.unindexed.find(id) >= 0;
  }

  /** Adds one object, and tells whether it is new to the set. */
  #mark(id: Uint8Array, at: number, type: ObjectType): boolean {
    const bit = this.#bitmaps.bitOrder.find(id, at);
    if (bit >= 0 ? hasBit(this.bits, bit) : this.unindexed.find(id, at) >= 0) return false;
    if (bit >= 0) setBit(this.bits, bit);
    else this.unindexedTypes[this.unindexed.add(id, at)] = type;
    return true;
  }
}

/** Runs a read. With `skipsMissing`, a missing object ends it without an error. */
function unlessMissing(skipsMissing: boolean, read: () => void): void {
  try {
    read();
  } catch (error) {
    if (!(skipsMissing && error instanceof MissingObjectError)) throw error;
  }
}
