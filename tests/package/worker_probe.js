// Preloaded into the command line, to show that workers load: without them the main thread would
// quietly do the work. It holds the main thread back until a worker has claimed a job.
const MAX_WAIT_MS = 60_000;

globalThis.Worker = class extends Worker {
  postMessage(assignment) {
    this.addEventListener(
      "message",
      ({ data }) => console.log("job" in data ? "worker ok" : "worker failed"),
    );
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
