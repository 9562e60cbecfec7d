import { CommitLoader } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { withRoom } from "../../core/columns.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import { orderByKey } from "../../core/sort.ts";
import type { Task } from "../../core/task.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { BitmapChain } from "../chain.ts";

/** What computing the bitmaps of an index's top owner works with. */
export interface BuildContext {
  readonly repo: LocalRepository;
  /** It has the bitmaps of the owners below the top one. */
  readonly index: BitmapChain;
  readonly task: Task;
  readonly threads?: number;
  /** Makes the table for a walk, if commits are not to have just the parents that they record. */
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
    const { repo, index: { bitOrder }, task, threads } = this.#context;
    this.#start = bitOrder.starts.at(-1)!;
    this.table = context.newTable?.() ?? new CommitTable(repo.objects);
    this.#loader = new CommitLoader(this.table, { task, threads, expectsAll: this.#start === 0 });
  }

  /** Walks from a commit, and returns its row. */
  async add(id: Uint8Array): Promise<number> {
    const { table } = this;
    const { task } = this.#context;
    const tip = table.rowOf(id);
    // The complement of a row marks where all of its parents are done.
    for (let stack = [tip], row; (row = stack.pop()) !== undefined;) {
      if (row < 0) this.#leave(~row);
      else if (this.#isOnPath[row]) throw parentCycle(table.ids.hexAt(row));
      if (row < 0 || !this.#meet(row)) continue;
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

  /** The bit of a commit that was met, or -1 if it is in no owner. */
  bitOf(row: number): number {
    return this.#marks[row] - 2;
  }

  /** Tells whether a commit is in a lower owner, so that its parents were not followed. */
  isBelow(row: number): boolean {
    return this.bitOf(row) >= 0 && this.bitOf(row) < this.#start;
  }

  /** The top owner's commits by date, the newest first; among equal dates, children come first. */
  ownNewestFirst(): Uint32Array {
    const rows = this.order.filter((row) => this.bitOf(row) >= this.#start);
    const { table } = this;
    const dates = new Uint32Array(rows.length);
    rows.forEach((row, i) => dates[i] = table.dateHigh(row) > 0 ? 0xffffffff : table.dateLow(row));
    return orderByKey(dates).reverse().map((i) => rows[i]);
  }

  #leave(row: number): void {
    this.#isOnPath[row] = 0;
    this.order.push(row);
  }

  #meet(row: number): boolean {
    this.#marks = withRoom(this.#marks, this.table.ids.size);
    this.#isOnPath = withRoom(this.#isOnPath, this.table.ids.size);
    if (this.#marks[row] !== 0) return false;
    const { ids, idLength } = this.table.ids;
    this.#marks[row] = this.#context.index.bitOrder.find(ids, row * idLength) + 2;
    return true;
  }
}

function parentCycle(commit: string): GitchunkError {
  return failure("parent-cycle", `Cannot walk commit ${commit}: it is its own ancestor`);
}
