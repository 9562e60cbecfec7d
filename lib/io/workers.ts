// Spreads numbered jobs over this thread and workers. Each thread claims the next free job, so the
// work gets done even if no worker starts. A job that fails in a worker is run again here, where
// its error can be thrown as it is.
import { sharedColumn } from "../core/columns.ts";
import type { Task } from "../core/task.ts";
import { canLoad } from "./permissions.ts";

/** One thread's means of doing jobs. */
export interface JobRunner<Output> extends Disposable {
  /**
   * Does a job. The result must survive structured cloning, and not depend on the thread. A job
   * that can take long is a generator, and yields wherever a signal may interrupt it.
   */
  run(job: number): Output | Generator<void, Output>;
}

/** A kind of job that workers can do. Made by {@linkcode defineKernel}. */
export interface Kernel<Input, Output> {
  readonly module: string;
  readonly start: (input: Input) => JobRunner<Output>;
}

/** A batch of jobs. */
export interface Jobs<Input, Output> {
  /**
   * What every thread needs. It is cloned, so keep large arrays on a `SharedArrayBuffer`. Given as a
   * function, it is made while the workers start.
   */
  readonly input: Input | (() => Promise<Input>);
  /** The number of jobs, or how to tell it from the input. */
  readonly count: number | ((input: Input) => number);
  /** The most threads to use, this one included. */
  readonly threads: number;
  readonly task: Task;
  /** Other work for this thread, to do before it joins the workers. */
  readonly meanwhile?: () => unknown;
  /** Takes each result, in no fixed order, and returns the number of items that it stands for. */
  collect(job: number, output: Output): number;
}

interface Assignment<Input> {
  readonly input: Input;
  readonly count: number;
  /** Shared counters: the next job to claim, and the results that workers have sent. */
  readonly nextJob: Int32Array;
  readonly resultsSent: Int32Array;
}

type Reply<Output> = { readonly job: number; readonly output: Output } | { readonly failed: true };

interface WorkerScope {
  readonly name?: string;
  onmessage: (event: MessageEvent) => void;
  postMessage(message: unknown): void;
}

const WORKER_NAME = "gitchunk ";

/** In a bundle, a kernel's URL is that of the whole program, which a worker would run again. */
const KERNEL_FILE = /_kernel\.[jt]s(?:$|[?#])/;

/** More threads than this cost more memory than they save time. */
const MAX_DEFAULT_THREADS = 8;

/**
 * Declares a kind of job. Call it with `import.meta.url` at the top level of a `*_kernel.ts`: that
 * module is then the worker's entry point, wherever it was loaded from, and also as a `.js` file.
 */
export function defineKernel<Input, Output>(
  module: string,
  start: (input: Input) => JobRunner<Output>,
): Kernel<Input, Output> {
  const scope = globalThis as unknown as WorkerScope;
  if (scope.name === WORKER_NAME + module) {
    scope.onmessage = ({ data }) => serve(scope, start, data as Assignment<Input>);
  }
  return { module, start };
}

/**
 * The number of threads for some work. Unless a number is requested, each thread must have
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

/** Runs every job once, and gives its result to `collect`. */
export async function runJobs<Input, Output>(
  kernel: Kernel<Input, Output>,
  jobs: Jobs<Input, Output>,
): Promise<void> {
  const { task } = jobs, mostJobs = typeof jobs.count === "number" ? jobs.count : Infinity;
  using crew = new Crew<Output>(kernel.module, Math.min(jobs.threads, mostJobs) - 1);
  const input = jobs.input instanceof Function ? await jobs.input() : jobs.input;
  const count = typeof jobs.count === "number" ? jobs.count : jobs.count(input);
  const nextJob = sharedColumn(Int32Array, 1), resultsSent = sharedColumn(Int32Array, 1);
  crew.assign({ input, count, nextJob, resultsSent });
  await jobs.meanwhile?.();
  using runner = kernel.start(input);
  const finished = new Uint8Array(count);
  let remaining = count;

  function finish(job: number, output: Output): boolean {
    if (finished[job]) return false;
    finished[job] = 1;
    remaining--;
    return task.tick(jobs.collect(job, output));
  }

  while (remaining > 0) {
    // Collecting comes before new jobs, or it would all be left for when the workers are idle.
    while (crew.received < Atomics.load(resultsSent, 0) && !crew.failed) {
      await task.waitFor(crew.nextReply());
    }
    for (const { job, output } of crew.results.splice(0)) finish(job, output);
    if (remaining === 0) break;
    let job = Atomics.add(nextJob, 0, 1);
    if (job >= count) job = crew.failed ? finished.indexOf(0) : -1;
    if (job < 0) await task.waitFor(crew.nextReply());
    else if (!finish(job, await runPausing(stepsOf(runner, job), task))) continue;
    await task.pause();
  }
}

function* stepsOf<Output>(runner: JobRunner<Output>, job: number): Generator<void, Output> {
  const result = runner.run(job);
  return result instanceof Iterator ? yield* result as Generator<void, Output> : result as Output;
}

async function runPausing<Output>(steps: Generator<void, Output>, task: Task): Promise<Output> {
  for (let step = steps.next();; step = steps.next()) {
    if (step.done) return step.value;
    if (task.tick(0)) await task.pause();
  }
}

class Crew<Output> implements Disposable {
  readonly results: { job: number; output: Output }[] = [];
  received = 0;
  failed = false;
  readonly #workers: Worker[] = [];
  #wake: (() => void) | undefined;

  constructor(module: string, size: number) {
    if (size <= 0 || !KERNEL_FILE.test(module) || !canLoad(new URL(module))) return;
    for (let i = 0; i < size; i++) {
      const worker = new Worker(module, { type: "module", name: WORKER_NAME + module });
      worker.onmessage = ({ data }: MessageEvent<Reply<Output>>) => {
        if ("failed" in data) this.failed = true;
        else this.results.push(data);
        this.received++;
        this.#wake?.();
      };
      worker.onerror = (event) => {
        event.preventDefault();
        this.failed = true;
        this.#wake?.();
      };
      this.#workers.push(worker);
    }
  }

  assign(assignment: Assignment<unknown>): void {
    for (const worker of this.#workers) worker.postMessage(assignment);
  }

  /** Waits for a worker's reply or failure. */
  nextReply(): Promise<void> {
    return new Promise((resolve) => this.#wake = resolve);
  }

  [Symbol.dispose](): void {
    for (const worker of this.#workers) worker.terminate();
  }
}

function serve<Input, Output>(
  scope: WorkerScope,
  start: (input: Input) => JobRunner<Output>,
  { input, count, nextJob, resultsSent }: Assignment<Input>,
): void {
  try {
    using runner = start(input);
    for (let job; (job = Atomics.add(nextJob, 0, 1)) < count;) {
      const steps = stepsOf(runner, job);
      let step = steps.next();
      while (!step.done) step = steps.next();
      scope.postMessage({ job, output: step.value });
      Atomics.add(resultsSent, 0, 1);
    }
  } catch {
    scope.postMessage({ failed: true });
  }
}
