import assert from "node:assert/strict";
import { Task } from "../../lib/core/task.ts";
import { defineKernel } from "../../lib/io/kernel.ts";
import { runJobs } from "../../lib/io/workers.ts";

Deno.test("runJobs() starts no worker on a bundle, which would run the program again", async () => {
  const RealWorker = Worker, started = [], results = [];
  globalThis.Worker = class {
    constructor(url) {
      started.push(url);
    }
    postMessage() {}
    terminate() {}
  };
  try {
    for (const name of ["bundle.js", "square_kernel.js"]) {
      const kernel = defineKernel(import.meta.resolve(`./${name}`), () => ({
        run: (job) => job * job,
        [Symbol.dispose]() {},
      }));
      const collect = (_, output) => results.push(output);
      await runJobs(kernel, { input: {}, count: 3, threads: 2, task: new Task(), collect });
    }
  } finally {
    globalThis.Worker = RealWorker;
  }
  assert.deepEqual(started, [import.meta.resolve("./square_kernel.js")]);
  assert.deepEqual(results, [0, 1, 4, 0, 1, 4]);
});
