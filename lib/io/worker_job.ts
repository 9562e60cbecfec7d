// Defines kernels, the kinds of job that can run on several threads, and does a worker's side of
// running them. worker_pool.ts has the main thread's side.

import { asSteps, type Steps } from "../core/steps.ts";

/** One thread's means of doing jobs. */
export interface JobRunner<Output> extends Disposable {
  /**
   * Does a job. The result must survive structured cloning, and not depend on the thread. A job
   * that can take long is a generator, and yields wherever a signal may interrupt it.
   */
  run(job: number): Output | Steps<Output>;
}

/** A kind of job that workers can do. Made by {@linkcode defineKernel}. */
export interface Kernel<Input, Output> {
  /** The URL of the module that defines it, which workers load. */
  readonly module: string;
  /** What tells it from the module's other kernels. */
  readonly name: string;
  /** Sets one thread up for a batch of jobs. */
  readonly start: (input: Input) => JobRunner<Output>;
}

/** A batch of jobs, as a worker is told of it. */
export interface Assignment<Input> {
  readonly kernel: string;
  readonly input: Input;
  readonly count: number;
  /** A shared counter: the next job that no thread has claimed. */
  readonly nextJob: Int32Array;
  /** A shared counter: the results that workers have sent. */
  readonly resultsSent: Int32Array;
  /** Set to 1 once nobody will read results. */
  readonly isStopped: Int32Array;
}

/**
 * What a worker sends: a job's result, or word that it has started, that it has given up on a batch,
 * or that it has left a batch and closed its files.
 */
export type Reply =
  | { readonly job: number; readonly output: unknown }
  | "ready"
  | "failed"
  | "left";

interface WorkerScope {
  readonly name?: string;
  addEventListener(type: "message", listener: (event: MessageEvent) => void): void;
  postMessage(reply: Reply): void;
}

/** Returns the name by which a module knows that it was loaded as a worker. */
export function workerName(module: string): string {
  return `gitchunk ${module}`;
}

/**
 * Declares a kind of job. Call it with `import.meta.url` at the top level of a module: that
 * module is then the worker's entry point, wherever it was loaded from, and also as a `.js` file.
 */
export function defineKernel<Input, Output>(
  module: string,
  start: (input: Input) => JobRunner<Output>,
  name = "",
): Kernel<Input, Output> {
  const scope = globalThis as unknown as WorkerScope;
  if (scope.name === workerName(module)) {
    scope.addEventListener("message", ({ data }: MessageEvent<Assignment<Input>>) => {
      if (data.kernel !== name) return;
      serve(scope, start, data);
      scope.postMessage("left");
    });
    scope.postMessage("ready");
  }
  return { module, name, start };
}

/** Tells whether a kernel lies in a bundle, where a worker would run the whole program again. */
export function isBundled(module: string): boolean {
  return module === import.meta.url || module === Deno.mainModule;
}

/** Takes the number of the next job. One that is beyond the batch means that none is left. */
export function claimJob(nextJob: Int32Array): number {
  return Atomics.add(nextJob, 0, 1);
}

/** Does jobs in a worker until none is left, and sends their results. */
function serve<Input, Output>(
  scope: WorkerScope,
  start: (input: Input) => JobRunner<Output>,
  { input, count, nextJob, resultsSent, isStopped }: Assignment<Input>,
): void {
  try {
    using runner = start(input);
    for (let job = claimJob(nextJob); job < count; job = claimJob(nextJob)) {
      const steps = asSteps(runner.run(job));
      let step = steps.next();
      while (!step.done && Atomics.load(isStopped, 0) === 0) step = steps.next();
      if (Atomics.load(isStopped, 0) === 1) {
        steps.return(undefined as never);
        return;
      }
      scope.postMessage({ job, output: step.value });
      Atomics.add(resultsSent, 0, 1);
    }
  } catch {
    scope.postMessage("failed");
  }
}
