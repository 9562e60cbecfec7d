import { withRoom } from "../../core/columns.ts";
import { Heap } from "../../core/heap.ts";
import type { Commits } from "../query/commits.ts";

/**
 * Loaded commits, the newest first. Equals leave in the order that they came, which is what gives
 * Git's order to commits made in the same second.
 */
export class CommitQueue {
  readonly #heap: Heap;
  /** When each waiting commit came, counting from 1. */
  readonly #arrival = new Marks();
  #arrivals = 0;

  /** `byGeneration` puts generation numbers before dates. */
  constructor(commits: Commits, byGeneration: boolean) {
    const arrival = this.#arrival;
    this.#heap = new Heap((a, b) => {
      if (byGeneration && commits.generation(a) !== commits.generation(b)) {
        return commits.generation(a) > commits.generation(b);
      }
      if (commits.date(a) !== commits.date(b)) return commits.date(a) > commits.date(b);
      return arrival.get(a) < arrival.get(b);
    });
  }

  get size(): number {
    return this.#heap.size;
  }

  /** Adds a commit unless it is waiting already, and tells whether it was added. */
  push(commit: number): boolean {
    if (this.has(commit)) return false;
    this.#arrival.set(commit, ++this.#arrivals);
    this.#heap.push(commit);
    return true;
  }

  pop(): number {
    const commit = this.#heap.pop();
    this.#arrival.set(commit, 0);
    return commit;
  }

  peek(): number {
    return this.#heap.peek();
  }

  has(commit: number): boolean {
    return this.#arrival.get(commit) !== 0;
  }

  /** The waiting commits, in no order. */
  items(): Int32Array {
    return this.#heap.items();
  }
}

/** A 32-bit number for each commit, at first 0, that a walk uses as flags or as a value. */
export class Marks {
  #values: Int32Array = new Int32Array(256);

  get(commit: number): number {
    return commit < this.#values.length ? this.#values[commit] : 0;
  }

  set(commit: number, value: number): void {
    if (commit >= this.#values.length) this.#values = withRoom(this.#values, commit + 1);
    this.#values[commit] = value;
  }

  /** Tells whether any of the flags is set. */
  has(commit: number, flags: number): boolean {
    return (this.get(commit) & flags) !== 0;
  }

  /** Sets flags, and tells whether any of them is new. */
  add(commit: number, flags: number): boolean {
    const old = this.get(commit);
    this.set(commit, old | flags);
    return (old & flags) !== flags;
  }
}
