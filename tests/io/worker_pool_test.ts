import assert from "node:assert/strict";
import { Task } from "../../lib/core/task.ts";
import { defineKernel } from "../../lib/io/worker_job.ts";
import { runJobs, WorkerPool } from "../../lib/io/worker_pool.ts";
import { failsInWorker, namesThread } from "./picky_kernel.js";

/** Runs a batch. With `holdBack`, this thread joins in once a worker has taken a job. */
async function resultsOf(workers, kernel, count, holdBack) {
  const claimed = new Int32Array(new SharedArrayBuffer(4));
  const results = [];
  await workers.run(kernel, {
    input: { claimed },
    count,
    task: new Task(),
    async meanwhile() {
      while (holdBack && Atomics.load(claimed, 0) === 0) {
        await new Promise((go) => setTimeout(go, 1));
      }
    },
    collect: (job, output) => (results[job] = output, 1),
  });
  return results;
}

Deno.test("a worker pool does batch after batch, and goes on alone once a worker has failed", async () => {
  await using workers = new WorkerPool(namesThread.module, 2);
  assert.deepEqual(await resultsOf(workers, namesThread, 1, true), ["worker"]);
  assert.deepEqual(await resultsOf(workers, namesThread, 1, true), ["worker"]);
  assert.deepEqual(await resultsOf(workers, failsInWorker, 2, true), ["first 0", "first 1"]);
  assert.deepEqual(await resultsOf(workers, namesThread, 2, false), ["main", "main"]);
});

Deno.test("runJobs() starts no worker on a bundle, which would run the program again", async () => {
  const RealWorker = Worker;
  const started = [];
  const results = [];
  globalThis.Worker = class {
    constructor(url) {
      started.push(url);
    }
    postMessage() {}
    terminate() {}
  };
  try {
    // In a bundle, a kernel's module is the program's, or the one that `defineKernel` itself is in.
    for (const module of [Deno.mainModule, "../../lib/io/worker_job.ts", "./any/name.js"]) {
      const kernel = defineKernel(import.meta.resolve(module), () => ({
        run: (job) => job * job,
        [Symbol.dispose]() {},
      }));
      const collect = (_, output) => results.push(output);
      await runJobs(kernel, { input: {}, count: 3, threads: 2, task: new Task(), collect });
    }
  } finally {
    globalThis.Worker = RealWorker;
  }
  assert.deepEqual(started, [import.meta.resolve("./any/name.js")]);
  assert.deepEqual(results, [0, 1, 4, 0, 1, 4, 0, 1, 4]);
});

Deno.test("a worker that is still starting is sent nothing, since Deno would never free it", async () => {
  // A real worker may be ready at any moment, so these are ready when the test says.
  const RealWorker = Worker;
  const workers = [];
  using patch = new DisposableStack();
  patch.defer(() => globalThis.Worker = RealWorker);
  globalThis.Worker = class {
    sent = 0;
    constructor() {
      workers.push(this);
    }
    postMessage() {
      this.sent++;
    }
    terminate() {}
  };
  const task = new Task();
  function meanwhile() {
    workers[0].onmessage({ data: "ready" });
    task.cancel(new Error("Stop"));
  }
  const input = { claimed: new Int32Array(new SharedArrayBuffer(4)) };
  const jobs = { input, count: 9, threads: 3, task, meanwhile, collect: () => 1 };
  await assert.rejects(runJobs(namesThread, jobs), /Stop/);
  assert.deepEqual(workers.map(({ sent }) => sent), [1, 0]);
});
