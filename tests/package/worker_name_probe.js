// Preloaded into the command line, to show which module each worker is started with.
globalThis.Worker = class extends Worker {
  constructor(module, options) {
    super(module, options);
    console.log(`started ${module}`);
  }
};
