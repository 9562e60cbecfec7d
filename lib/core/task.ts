import type { Steps } from "./steps.ts";
import { isSliceOver, requestSlice, resumeSlice } from "./time_slice.ts";

/** How far a long call has come. */
export interface Progress {
  /** What is being done, such as `Reading commits`. */
  readonly phase: string;
  /** The items done in this phase. Never more than `total`. */
  readonly done: number;
  /** The items in this phase, where that is known. */
  readonly total?: number;
}

/** Options that every long call takes. */
export interface TaskOptions {
  /** Stops the call. A write that is stopped leaves the old files. */
  signal?: AbortSignal;
  /** Called when a phase starts and ends, and now and then in between. */
  onProgress?: (progress: Progress) => void;
}

/** Options of calls that can spread their work over workers. */
export interface ParallelOptions extends TaskOptions {
  /** The most threads to use, this one included. The default fits the machine. */
  threads?: number;
}

/** The most items between two looks at the clock. */
const MAX_STRIDE = 128;

/** A call that often waits for something else uses up no slice, but must still report progress. */
const MAX_SILENCE_MS = 20;

/**
 * Paces a synchronous hot loop, so that signals, cancellation and progress get their turn:
 * `if (task.tick()) await task.pause();`
 */
export class Task {
  readonly #options: TaskOptions;
  #phase: string | undefined;
  #done = 0;
  #total: number | undefined;
  #clockReadAt = performance.now();
  #reportedAt = this.#clockReadAt;
  /** Ticks between looks at the clock, which costs more than the cheapest items do. */
  #stride = 1;
  #untilClock = 1;
  #cancellation: Error | undefined;
  /** Ends each wait that is under way. */
  readonly #wakers = new Set<() => void>();

  constructor(options: TaskOptions = {}) {
    options.signal?.throwIfAborted();
    this.#options = options;
    resumeSlice(this.#clockReadAt);
  }

  /** Whether the call has more work to do, and waits for its turn to do it. */
  get isWaiting(): boolean {
    return this.#wakers.size > 0;
  }

  /** Ends the phase under way, and starts another. */
  begin(phase: string, total?: number): void {
    this.end();
    this.throwIfAborted();
    this.#phase = phase;
    this.#done = 0;
    this.#total = total;
    this.#stride = 1;
    this.#untilClock = 1;
    this.#report();
  }

  /** Sets the phase under way aside for another. The result ends that one and takes this up again. */
  interrupt(): () => void {
    const phase = this.#phase;
    const done = this.#done;
    const total = this.#total;
    this.#phase = undefined;
    return () => {
      this.end();
      this.#phase = phase;
      this.#done = done;
      this.#total = total;
    };
  }

  /** Counts items as done, and tells whether it is time to `pause`. */
  tick(items = 1): boolean {
    this.#done += items;
    this.#untilClock--;
    return this.#untilClock <= 0 && this.isPauseDue();
  }

  /** Looks at the clock, and tells whether it is time to `pause`. */
  isPauseDue(): boolean {
    const now = performance.now();
    this.#stride = now - this.#clockReadAt < 1 ? Math.min(this.#stride * 2, MAX_STRIDE) : 1;
    this.#untilClock = this.#stride;
    this.#clockReadAt = now;
    const { signal, onProgress } = this.#options;
    if (isSliceOver(now) || signal?.aborted || this.#cancellation !== undefined) return true;
    return onProgress !== undefined && now - this.#reportedAt > MAX_SILENCE_MS;
  }

  /** Reports progress, lets the event loop turn, and throws if the call was aborted. */
  async pause(): Promise<void> {
    this.#report();
    const slice = Promise.withResolvers<void>();
    const withdraw = requestSlice(slice.resolve);
    await this.waitFor(slice.promise).finally(withdraw);
    this.#clockReadAt = performance.now();
  }

  /** Does some work, and pauses between its steps when that is due. */
  async run<Result>(steps: Steps<Result>): Promise<Result> {
    try {
      for (let step = steps.next();; step = steps.next()) {
        if (this.isPauseDue()) await this.pause();
        if (step.done) return step.value;
      }
    } finally {
      // Work that is given up closes what it has opened.
      steps.return(undefined as never);
    }
  }

  /** Waits for an event, but throws as soon as the call is aborted. */
  async waitFor(event: Promise<void>): Promise<void> {
    const { signal } = this.#options;
    const aborted = Promise.withResolvers<void>();
    const wake = (): void => aborted.resolve();
    this.throwIfAborted();
    signal?.addEventListener("abort", wake);
    this.#wakers.add(wake);
    try {
      await Promise.race([event, aborted.promise]);
    } finally {
      signal?.removeEventListener("abort", wake);
      this.#wakers.delete(wake);
    }
    this.throwIfAborted();
  }

  /** Aborts the call from outside, as its signal would. It stops at its next tick or wait. */
  cancel(reason: Error): void {
    this.#cancellation = reason;
    this.#untilClock = 0;
    for (const wake of this.#wakers) wake();
  }

  /** Throws if the call was aborted. */
  throwIfAborted(): void {
    this.#options.signal?.throwIfAborted();
    if (this.#cancellation !== undefined) throw this.#cancellation;
  }

  /** Reports the phase under way as complete. */
  end(): void {
    this.#total ??= this.#done;
    this.#done = this.#total;
    this.#report();
    this.#phase = undefined;
  }

  #report(): void {
    this.#reportedAt = performance.now();
    if (this.#phase === undefined) return;
    const total = this.#total;
    const done = Math.min(this.#done, total ?? Infinity);
    this.#options.onProgress?.({ phase: this.#phase, done, total });
  }
}
