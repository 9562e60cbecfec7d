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

const PAUSE_INTERVAL_MS = 20;
const MAX_STRIDE = 128;

/**
 * Paces a synchronous hot loop, so that signals, cancellation and progress get their turn:
 * `if (task.tick()) await task.pause();`
 */
export class Task {
  readonly #options: TaskOptions;
  #phase: string | undefined;
  #done = 0;
  #total: number | undefined;
  #pausedAt = performance.now();
  #clockReadAt = this.#pausedAt;
  /** Ticks between looks at the clock, which costs more than the cheapest items do. */
  #stride = 1;
  #untilClock = 1;

  constructor(options: TaskOptions = {}) {
    options.signal?.throwIfAborted();
    this.#options = options;
  }

  /** Ends the phase under way, and starts another. */
  begin(phase: string, total?: number): void {
    this.end();
    this.#options.signal?.throwIfAborted();
    this.#phase = phase;
    this.#done = 0;
    this.#total = total;
    this.#stride = 1;
    this.#untilClock = 1;
    this.#report();
  }

  /** Sets the phase under way aside for another. The result ends that one and takes this up again. */
  interrupt(): () => void {
    const [phase, done, total] = [this.#phase, this.#done, this.#total];
    this.#phase = undefined;
    return () => {
      this.end();
      [this.#phase, this.#done, this.#total] = [phase, done, total];
    };
  }

  /** Counts items as done, and tells whether it is time to `pause`. */
  tick(items = 1): boolean {
    this.#done += items;
    return --this.#untilClock <= 0 && this.#isPauseDue();
  }

  /** Reports progress, lets the event loop turn, and throws if the call was aborted. */
  async pause(): Promise<void> {
    this.#report();
    await nextTurn();
    this.#pausedAt = this.#clockReadAt = performance.now();
    this.#options.signal?.throwIfAborted();
  }

  /** Waits for an event, but throws as soon as the call is aborted. */
  async waitFor(event: Promise<void>): Promise<void> {
    const { signal } = this.#options;
    const aborted = Promise.withResolvers<void>();
    const wake = (): void => aborted.resolve();
    signal?.throwIfAborted();
    signal?.addEventListener("abort", wake);
    await Promise.race([event, aborted.promise]);
    signal?.removeEventListener("abort", wake);
    signal?.throwIfAborted();
  }

  /** Throws if the call was aborted. */
  throwIfAborted(): void {
    this.#options.signal?.throwIfAborted();
  }

  /** Reports the phase under way as complete. */
  end(): void {
    this.#done = this.#total ??= this.#done;
    this.#report();
    this.#phase = undefined;
  }

  #isPauseDue(): boolean {
    const now = performance.now();
    this.#stride = now - this.#clockReadAt < 1 ? Math.min(this.#stride * 2, MAX_STRIDE) : 1;
    this.#untilClock = this.#stride;
    this.#clockReadAt = now;
    return now - this.#pausedAt >= PAUSE_INTERVAL_MS;
  }

  #report(): void {
    if (this.#phase === undefined) return;
    const total = this.#total;
    const done = Math.min(this.#done, total ?? Infinity);
    this.#options.onProgress?.({ phase: this.#phase, done, total });
  }
}

/** Lets signals, timers and I/O in. A timeout takes ten times as long, and an immediate starves them. */
function nextTurn(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => {
      port1.close();
      port2.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}
