// A kind of job, and a worker's side of doing it.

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
  /** Tells it from the module's other kernels. */
  readonly name: string;
  readonly start: (input: Input) => JobRunner<Output>;
}

/** A batch of jobs, as a worker is told of it. */
export interface Assignment<Input> {
  readonly kernel: string;
  readonly input: Input;
  readonly count: number;
  /** Shared counters: the next job to claim, and the results that workers have sent. */
  readonly nextJob: Int32Array;
  readonly resultsSent: Int32Array;
  /** Set to 1 once nobody will read results. */
  readonly isStopped: Int32Array;
}

/** What a worker sends. */
export type Reply = { readonly job: number; readonly output: unknown } | { readonly failed: true };

interface WorkerScope {
  readonly name?: string;
  addEventListener(type: "message", listener: (event: MessageEvent) => void): void;
  postMessage(reply: Reply): void;
}

/** The name by which a module knows that it was loaded as a worker. */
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
      if (data.kernel === name) serve(scope, start, data);
    });
  }
  return { module, name, start };
}

/** Tells whether a kernel lies in a bundle, where a worker would run the whole program again. */
export function isBundled(module: string): boolean {
  return module === import.meta.url || module === Deno.mainModule;
}

/** Does a job in steps, whether or not the runner has any. */
export function* stepsOf<Output>(runner: JobRunner<Output>, job: number): Generator<void, Output> {
  const result = runner.run(job);
  return result instanceof Iterator ? yield* result as Generator<void, Output> : result as Output;
}

function serve<Input, Output>(
  scope: WorkerScope,
  start: (input: Input) => JobRunner<Output>,
  { input, count, nextJob, resultsSent, isStopped }: Assignment<Input>,
): void {
  try {
    using runner = start(input);
    for (let job; (job = Atomics.add(nextJob, 0, 1)) < count;) {
      const steps = stepsOf(runner, job);
      let step = steps.next();
      while (!step.done) step = steps.next();
      // Deno never frees the shared memory in a message that is not read.
      if (Atomics.load(isStopped, 0) === 1) return;
      scope.postMessage({ job, output: step.value });
      Atomics.add(resultsSent, 0, 1);
    }
  } catch {
    scope.postMessage({ failed: true });
  }
}
