import { CommitLoader } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { withRoom } from "../../core/columns.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import { orderByKey } from "../../core/sort.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { BitmapChain } from "../chain.ts";

/** Stands for every date beyond 32 bits when commits are sorted. */
const LATEST_DATE = 0xffffffff;

/** What computing the bitmaps of an index's top owner works with. */
export interface BuildContext {
  readonly repo: LocalRepository;
  /** All owners, with the bitmaps of those below the top one. */
  readonly bitmaps: BitmapChain;
  readonly task: Task;
  readonly threads?: number;
  /** Makes the table for a walk, if commits are to have other parents than they record. */
  readonly newTable?: () => CommitTable;
}

/** The commits that some tips reach, down to those of lower owners. */
export class LayerCommits {
  readonly table: CommitTable;
  /** The rows of the commits that were walked through, each after its parents. */
  readonly order: number[] = [];
  /** By row: the commit's bit plus two, or 0 until it is met. */
  #marks: Int32Array = new Int32Array(0);
  #isOnPath: Uint8Array = new Uint8Array(0);
  readonly #context: BuildContext;
  readonly #loader: CommitLoader;
  readonly #start: number;

  constructor(context: BuildContext) {
    this.#context = context;
    const { repo, bitmaps, task, threads } = context;
    this.#start = bitmaps.bitOrder.starts.at(-1)!;
    this.table = context.newTable?.() ?? new CommitTable(repo.objects);
    this.#loader = new CommitLoader(this.table, { task, threads, expectsAll: this.#start === 0 });
  }

  /** Does other work while workers begin to load the commits, if there are many of those. */
  alongside<T>(work: () => Promise<T>): Promise<T> {
    return this.#loader.alongside(async () => {
      const result = await work();
      await this.#context.task.run(this.#context.bitmaps.bitOrder.loadTop());
      return result;
    });
  }

  /** Walks from a commit, and returns its row. */
  async add(id: Uint8Array): Promise<number> {
    const { table } = this;
    const { task } = this.#context;
    const tip = table.rowOf(id);
    // The complement of a row marks where all of its parents are done.
    const stack = [tip];
    while (stack.length > 0) {
      const row = stack.pop()!;
      if (row < 0) {
        this.#leave(~row);
        continue;
      }
      if (this.#isOnPath[row]) throw parentCycle(table.ids.hexAt(row));
      if (!this.#meet(row)) continue;
      if (!table.isLoaded(row)) await this.#loader.load(row);
      if (this.isBelow(row)) continue;

      this.#isOnPath[row] = 1;
      stack.push(~row);
      for (let nth = table.parentCount(row) - 1; nth >= 0; nth--) {
        stack.push(table.parent(row, nth));
      }
      if (task.tick()) await task.pause();
    }
    return tip;
  }

  /** The row of a commit, or -1 if no walk has met it. */
  find(id: Uint8Array): number {
    const row = this.table.ids.find(id);
    return this.#marks[row] > 0 ? row : -1;
  }

  /** The bit of a commit that was met, or -1 if it is in no owner. */
  bitOf(row: number): number {
    return this.#marks[row] - 2;
  }

  /** Tells whether a commit is in a lower owner, so that its parents were not followed. */
  isBelow(row: number): boolean {
    return this.bitOf(row) >= 0 && this.bitOf(row) < this.#start;
  }

  /** The top owner's commits by date, the newest first; among equal dates, children come first. */
  *ownNewestFirst(): Steps<Uint32Array> {
    const rows = this.order.filter((row) => this.bitOf(row) >= this.#start);
    const { table } = this;
    const dates = new Uint32Array(rows.length);
    for (let i = 0; i < rows.length; i++) {
      dates[i] = table.dateHigh(rows[i]) > 0 ? LATEST_DATE : table.dateLow(rows[i]);
    }
    return (yield* orderByKey(dates)).reverse().map((i) => rows[i]);
  }

  /** Puts a commit whose parents are all done into `order`. */
  #leave(row: number): void {
    this.#isOnPath[row] = 0;
    this.order.push(row);
  }

  /** Looks up a commit's bit when it is first met, and tells whether this is that time. */
  #meet(row: number): boolean {
    this.#marks = withRoom(this.#marks, this.table.ids.size);
    this.#isOnPath = withRoom(this.#isOnPath, this.table.ids.size);
    if (this.#marks[row] !== 0) return false;
    const { ids, idLength } = this.table.ids;
    this.#marks[row] = this.#context.bitmaps.bitOrder.find(ids, row * idLength) + 2;
    return true;
  }
}

function parentCycle(commit: string): GitchunkError {
  return failure("parent-cycle", `Cannot walk commit ${commit}: it is its own ancestor`);
}
