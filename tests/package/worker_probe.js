// Preloaded into the command line, to show that workers load: without them the main thread would
// quietly do the work. It has a batch sent to a worker without waiting for it to be ready, and holds
// the main thread back until the worker has claimed a job.
const MAX_WAIT_MS = 60_000;

globalThis.Worker = class extends Worker {
  #isReady = false;

  set onmessage(listener) {
    if (listener === null) return;
    this.addEventListener("message", ({ data }) => {
      if (data === "ready") this.#isReady = true;
      else if (data !== "left") {
        console.log(this.#isReady && data !== "failed" ? "worker ok" : "worker failed");
      }
      listener({ data });
    });
    listener({ data: "ready" });
  }

  postMessage(assignment) {
    super.postMessage(assignment);
    for (
      let waited = 0;
      Atomics.load(assignment.nextJob, 0) === 0 && waited < MAX_WAIT_MS;
      waited += 10
    ) {
      Atomics.wait(assignment.nextJob, 0, 0, 10);
    }
  }
};
