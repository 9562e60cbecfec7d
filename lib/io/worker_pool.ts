// Spreads numbered jobs over this thread and workers. Each thread claims the next free job, so the
// work gets done even if no worker starts. A job that fails in a worker is run again here, where
// its error can be thrown as it is.
//
// Deno never frees the shared memory in a message that is not read. So a worker is told of a batch
// only once it is ready, and is ended only once it has left that batch.
import { sharedColumn } from "../core/columns.ts";
import { asSteps, type Steps } from "../core/steps.ts";
import type { Task } from "../core/task.ts";
import { canLoad } from "./permissions.ts";
import {
  type Assignment,
  claimJob,
  isBundled,
  type Kernel,
  type Reply,
  workerName,
} from "./worker_job.ts";

/** A batch of jobs. */
export interface Jobs<Input, Output> {
  /** What every thread needs. It is cloned, so keep large arrays on a `SharedArrayBuffer`. */
  readonly input: Input;
  readonly count: number;
  readonly task: Task;
  /** Other work for this thread, to do before it joins the workers. */
  readonly meanwhile?: () => unknown;
  /** Takes each result, in no fixed order, and returns the number of items that it stands for. */
  collect(job: number, output: Output): number | Steps<number>;
}

/** The most threads that are used unasked. More cost more memory than they save time. */
const MAX_DEFAULT_THREADS = 8;

/** The most milliseconds that a call which is over waits for its workers to leave their jobs. */
const PATIENCE_MS = 60;

/**
 * Chooses the number of threads for some work. Unless a number is requested, each thread must have
 * `itemsPerThread` items to repay its start, which takes tens of milliseconds.
 */
export function threadsFor(items: number, itemsPerThread: number, requested?: number): number {
  if (requested !== undefined && !(Number.isInteger(requested) && requested >= 0)) {
    throw new RangeError(`Cannot use ${requested} threads: expected a whole number`);
  }
  if (requested) return requested;
  const fitting = Math.min(navigator.hardwareConcurrency, MAX_DEFAULT_THREADS);
  return Math.max(1, Math.min(fitting, Math.floor(items / itemsPerThread)));
}

/** Runs one batch on at most `threads` threads, this one included. */
export async function runJobs<Input, Output>(
  kernel: Kernel<Input, Output>,
  jobs: Jobs<Input, Output> & { readonly threads: number },
): Promise<void> {
  await using workers = new WorkerPool(kernel.module, Math.min(jobs.threads, jobs.count));
  await workers.run(kernel, jobs);
}

/** Threads that do batches of one module's kernels, one batch after another. */
export class WorkerPool implements AsyncDisposable {
  readonly #workers: Worker[] = [];
  readonly #readyWorkers = new Set<Worker>();
  /** The batch under way, for the workers that become ready during it. */
  #assignment: Assignment<unknown> | undefined;
  /** The assignments that were sent to a worker, and that it has not left yet. */
  #unfinished = 0;
  /** The workers' results that have not been collected yet. */
  readonly #results: { job: number; output: unknown }[] = [];
  readonly #isStopped = sharedColumn(Int32Array, 1);
  /** The number of results of this batch that have arrived. */
  #received = 0;
  /** Whether a worker has failed, and so may have left a job that it claimed undone. */
  #failed = false;
  /** Resolves the promise of `#nextReply`. */
  #wake: (() => void) | undefined;

  /** Starts the workers, if they may load the module. `threads` includes this one. */
  constructor(module: string, threads: number) {
    if (threads <= 1 || isBundled(module) || !canLoad(new URL(module))) return;
    while (this.#workers.length < threads - 1) this.#workers.push(this.#spawn(module));
  }

  /** Runs every job once, and gives its result to `collect`. */
  async run<Input, Output>(
    kernel: Kernel<Input, Output>,
    jobs: Jobs<Input, Output>,
  ): Promise<void> {
    const { count, task } = jobs;
    // After a failure, results may yet come for jobs of the last batch that were done again here.
    if (this.#failed) this.#terminate();
    const { nextJob, resultsSent } = this.#assign(kernel, jobs);
    // Starting a worker and making room for the results can each take tens of milliseconds.
    if (task.isPauseDue()) await task.pause();
    await jobs.meanwhile?.();
    if (task.isPauseDue()) await task.pause();
    using runner = kernel.start(jobs.input);
    const finished = new Uint8Array(count);
    let remaining = count;

    /** Collects a job's result unless that has been done. */
    async function finish(job: number, output: Output): Promise<void> {
      if (finished[job]) return;
      finished[job] = 1;
      remaining--;
      const items = await task.run(asSteps(jobs.collect(job, output)));
      if (task.tick(items)) await task.pause();
    }

    while (remaining > 0) {
      // Collecting comes before new jobs, or it would all be left for when the workers are idle.
      while (this.#received < Atomics.load(resultsSent, 0) && !this.#failed) {
        await task.waitFor(this.#nextReply());
      }
      for (const { job, output } of this.#results.splice(0)) await finish(job, output as Output);
      if (remaining === 0) break;

      let job = claimJob(nextJob);
      if (job >= count && !this.#failed) {
        // The jobs that remain are under way in workers.
        if (this.#results.length === 0) await task.waitFor(this.#nextReply());
        await task.pause();
        continue;
      }
      // After a failure, this thread does whatever is unfinished.
      if (job >= count) job = finished.indexOf(0);
      await finish(job, await task.run(asSteps(runner.run(job))));
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    Atomics.store(this.#isStopped, 0, 1);
    this.#assignment = undefined;
    if (this.#unfinished > 0) {
      const timer = setTimeout(() => this.#terminate(), PATIENCE_MS);
      while (this.#unfinished > 0) await this.#nextReply();
      clearTimeout(timer);
    }
    this.#terminate();
  }

  /** Tells the workers of a new batch. */
  #assign<Input>(
    kernel: { name: string },
    { input, count }: Jobs<Input, never>,
  ): Assignment<Input> {
    this.#results.length = 0;
    this.#received = 0;
    const nextJob = sharedColumn(Int32Array, 1);
    const resultsSent = sharedColumn(Int32Array, 1);
    const isStopped = this.#isStopped;
    const assignment = { kernel: kernel.name, input, count, nextJob, resultsSent, isStopped };
    this.#assignment = assignment;
    for (const worker of this.#readyWorkers) this.#send(worker);
    return assignment;
  }

  #send(worker: Worker): void {
    if (this.#assignment === undefined) return;
    worker.postMessage(this.#assignment);
    this.#unfinished++;
  }

  #receive(worker: Worker, reply: Reply): void {
    if (reply === "failed") this.#failed = true;
    else if (reply === "left") this.#unfinished--;
    else if (reply !== "ready") {
      this.#results.push(reply);
      this.#received++;
    } else if (!this.#readyWorkers.has(worker)) {
      // Each kernel of the module says that it is ready.
      this.#readyWorkers.add(worker);
      this.#send(worker);
    }
    this.#wake?.();
  }

  #terminate(): void {
    for (const worker of this.#workers.splice(0)) {
      worker.onmessage = null;
      worker.terminate();
    }
    this.#readyWorkers.clear();
    this.#unfinished = 0;
    this.#wake?.();
  }

  #spawn(module: string): Worker {
    const worker = new Worker(module, { type: "module", name: workerName(module) });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.#receive(worker, data);
    worker.onerror = (event) => {
      event.preventDefault();
      this.#failed = true;
      this.#wake?.();
    };
    return worker;
  }

  /** Waits for a worker's reply or failure. */
  #nextReply(): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#wake = resolve;
    return promise;
  }
}
