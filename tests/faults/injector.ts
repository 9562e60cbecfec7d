// Stands between the library and the file system, to fail or stop it at any step that changes a file.

/** What happens from the chosen step on. */
export const MODES = {
  /** That one step fails. */
  "error": { code: "EIO", text: "Input/output error", hits: (isChosen) => isChosen },
  /** Nothing more can be stored, though files can still be renamed and removed. */
  "disk full": {
    code: "ENOSPC",
    text: "No space left on device",
    hits: (isChosen, kind) => isChosen || !["rename", "unlink"].includes(kind),
  },
  /** The process is dead: nothing more reaches the disk, clean-up included. */
  "killed": { code: "EIO", text: "The process was killed", hits: () => true },
};

const PATH_FUNCTIONS = {
  renameSync: "rename",
  removeSync: "unlink",
  linkSync: "link",
  copyFileSync: "copy",
  mkdirSync: "mkdir",
  chmodSync: "chmod",
  utimeSync: "utime",
};

/** Ways to change a file that are not intercepted, and so must not be used. */
const UNWATCHED = ["open", "create", "createSync", "rename", "remove", "link", "copyFile", "mkdir"]
  .concat(["writeFile", "writeTextFile", "truncate"].flatMap((name) => [name, `${name}Sync`]));

/**
 * Runs `job` with the fault `mode` at the step numbered `at`, or with none. A write that is hit
 * first stores half of its bytes. Gives the steps that were tried, and the job's error, if any.
 */
export async function withFault(job, { at = Infinity, mode } = {}) {
  const steps = [];
  const paths = new WeakMap();
  using patches = new DisposableStack();
  function patch(owner, name, replacement) {
    const original = owner[name];
    owner[name] = function (...args) {
      return replacement.call(this, (...given) => original.apply(this, given), ...args);
    };
    patches.defer(() => owner[name] = original);
  }
  function step(kind, path, { target, before } = {}) {
    const number = steps.push({ kind, path, target }) - 1;
    if (number < at || !MODES[mode].hits(number === at, kind)) return;
    if (number === at) before?.();
    throw Object.assign(new Error(MODES[mode].text), { code: MODES[mode].code });
  }

  for (const [name, kind] of Object.entries(PATH_FUNCTIONS)) {
    patch(Deno, name, (original, ...args) => {
      step(kind, args[0], { target: args[1] });
      return original(...args);
    });
  }
  for (const name of UNWATCHED) {
    patch(Deno, name, () => {
      throw new TypeError(`Deno.${name} is not watched for faults`);
    });
  }
  patch(Deno, "openSync", (original, path, options) => {
    if (options?.write) step("create", path);
    const file = original(path, options);
    paths.set(file, path);
    return file;
  });
  patch(Deno.FsFile.prototype, "writeSync", function (original, bytes) {
    step("write", paths.get(this), {
      before: () => original(bytes.subarray(0, bytes.length >> 1)),
    });
    return original(bytes);
  });
  // Really waiting for the disk would change nothing that the test can see.
  patch(Deno.FsFile.prototype, "syncSync", function () {
    step("fsync", paths.get(this));
  });
  return { steps, error: await job().then(() => undefined, (error) => error) };
}
