import { Heap } from "../../core/heap.ts";
import type { Commits } from "../query/commits.ts";
import { Marks } from "./marks.ts";

/**
 * Loaded commits, the newest first. Equals leave in the order that they came, which is what gives
 * Git's order to commits made in the same second.
 */
export class CommitQueue {
  readonly #commits: Commits;
  readonly #byGeneration: boolean;
  readonly #heap: Heap;
  /** When each waiting commit came, counting from 1. */
  readonly #arrival = new Marks();
  #arrivals = 0;

  /** Makes an empty queue. `byGeneration` puts generation numbers before dates. */
  constructor(commits: Commits, byGeneration: boolean) {
    const arrival = this.#arrival;
    this.#commits = commits;
    this.#byGeneration = byGeneration;
    this.#heap = new Heap((a, b) => {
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
    this.#arrivals++;
    this.#arrival.set(commit, this.#arrivals);
    const commits = this.#commits;
    this.#heap.push(commit, this.#byGeneration ? commits.generation(commit) : commits.date(commit));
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

  /** Returns the waiting commits, in no order. */
  items(): Int32Array {
    return this.#heap.items();
  }
}
