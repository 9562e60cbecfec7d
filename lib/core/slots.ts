import type { Task } from "./task.ts";

/** Lets a bounded number of calls run at once. The others wait in the order in which they came. */
export class Slots {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(count: number) {
    this.#free = count;
  }

  /** Waits for a slot, and throws if the task is aborted first. The result frees it, once. */
  async take(task: Task): Promise<Disposable> {
    if (this.#free > 0) this.#free--;
    else await this.#wait(task);
    const slot = new DisposableStack();
    slot.defer(() => this.#handOn());
    return slot;
  }

  async #wait(task: Task): Promise<void> {
    const turn = Promise.withResolvers<void>();
    this.#waiting.add(turn.resolve);
    try {
      await task.waitFor(turn.promise);
    } catch (error) {
      const hadItsTurn = !this.#waiting.delete(turn.resolve);
      if (hadItsTurn) this.#handOn();
      throw error;
    }
  }

  #handOn(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#free++;
      return;
    }
    this.#waiting.delete(next);
    next();
  }
}
