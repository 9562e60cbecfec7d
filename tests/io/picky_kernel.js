// Two kinds of job. The first fails in a worker, after the main thread has seen it claimed.
import { defineKernel } from "../../lib/io/worker_job.ts";

const isWorker = "WorkerGlobalScope" in globalThis;

function runner(run) {
  return { run, [Symbol.dispose]() {} };
}

export const failsInWorker = defineKernel(import.meta.url, ({ claimed }) =>
  runner((job) => {
    if (!isWorker) return `first ${job}`;
    Atomics.store(claimed, 0, 1);
    Atomics.notify(claimed, 0);
    throw new Error("Not in a worker");
  }), "fails");

export const namesThread = defineKernel(import.meta.url, ({ claimed }) =>
  runner(() => {
    Atomics.store(claimed, 0, 1);
    Atomics.notify(claimed, 0);
    return isWorker ? "worker" : "main";
  }), "names");
