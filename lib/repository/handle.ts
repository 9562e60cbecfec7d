// The one owner of all that an open repository holds: its current view, and the calls under way.
import type { HashAlgorithm } from "../core/hash.ts";
import { Slots } from "../core/slots.ts";
import { Task, type TaskOptions } from "../core/task.ts";
import type { Watch } from "../io/watch.ts";
import { Call, type CallOwner, closedError } from "./call.ts";
import type { LocalRepository } from "./repository.ts";
import { type Lease, Shared } from "./shared.ts";

/** More calls than this wait their turn, which bounds the memory that their walks take together. */
const MAX_RUNNING_CALLS = 16;

/**
 * An open repository, as `openRepository` gives it. All its paths are absolute. It may be kept open:
 * each call sees the repository as it is then, and calls share the open indexes and caches.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * assert.equal(repo.hash, "sha1");
 * ```
 */
export interface Repository extends Disposable {
  /** The Git directory. A linked worktree has its own. */
  readonly gitDir: string;
  /** The Git directory that all worktrees share. */
  readonly commonDir: string;
  /** The top of the work tree. A bare repository has none. */
  readonly workTree: string | undefined;
  /** The repository's own object directory, where its indexes are. */
  readonly objectDir: string;
  /** The hash function of its object IDs. */
  readonly hash: HashAlgorithm;
  /** Closes all that it has open. A call that is still running rejects with a `TypeError`. */
  close(): void;
}

/** What `openRepository` gives. */
export class RepositoryHandle implements CallOwner {
  gitDir!: string;
  commonDir!: string;
  workTree!: string | undefined;
  objectDir!: string;
  hash!: HashAlgorithm;
  readonly #view: Shared<LocalRepository>;
  /** Every call that has begun and not ended. One that waits its turn has a task alone. */
  readonly #calls = new Map<Task, Call | undefined>();
  readonly #slots = new Slots(MAX_RUNNING_CALLS);
  readonly #iteratorGate = new Slots(1);
  #isClosed = false;

  /** `open` makes a view, and records in the watch the files that would make it another. */
  constructor(open: (watch: Watch) => LocalRepository) {
    this.#view = new Shared(open);
    this.#leaseView()[Symbol.dispose]();
  }

  async begin(options: TaskOptions, kind: "answer" | "iterator"): Promise<Call> {
    const task = this.#newTask(options);
    using setUp = new DisposableStack();
    setUp.defer(() => this.#calls.delete(task));
    const slot = setUp.use(await this.#slots.take(task));
    if (kind === "iterator") await this.#admitIterator(task);
    task.throwIfAborted();

    const call = new Call(setUp.use(this.currentView()).value, task);
    if (kind === "iterator") slot[Symbol.dispose]();
    // The call's last steps count toward the slice of time, too.
    setUp.defer(() => task.isPauseDue());
    call.use(setUp.move());
    this.#calls.set(task, call);
    return call;
  }

  currentView(): Lease<LocalRepository> {
    if (this.#isClosed) throw closedError(this);
    this.#view.refresh();
    const lease = this.#leaseView();
    try {
      lease.value.refresh();
      return lease;
    } catch (error) {
      lease[Symbol.dispose]();
      throw error;
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const [task, call] of this.#calls) {
      task.cancel(closedError(this));
      call?.[Symbol.dispose]();
    }
    this.#view[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Gives the public fields alone. The config can hold tokens, which must not end up in a log. */
  toJSON(): Omit<Repository, "close" | typeof Symbol.dispose> {
    const { gitDir, commonDir, workTree, objectDir, hash } = this;
    return { gitDir, commonDir, workTree, objectDir, hash };
  }

  /**
   * Waits until few calls are at work. An iterator cannot keep a slot, since its reader may be
   * waiting for another call, or gone.
   */
  async #admitIterator(task: Task): Promise<void> {
    using _turn = await this.#iteratorGate.take(task);
    const atWork = () => [...this.#calls.values()].filter((call) => call?.task.isWaiting).length;
    while (atWork() >= MAX_RUNNING_CALLS) await task.pause();
  }

  #newTask(options: TaskOptions): Task {
    if (this.#isClosed) throw closedError(this);
    const task = new Task(options);
    this.#calls.set(task, undefined);
    return task;
  }

  #leaseView(): Lease<LocalRepository> {
    const lease = this.#view.lease();
    const { gitDir, commonDir, workTree, objectDir, hash } = lease.value;
    Object.assign(this, { gitDir, commonDir, workTree, objectDir, hash });
    return lease;
  }
}
