// Has Deno's file calls on Linux or macOS follow the rules of Windows, at their strictest.
import { pretendSystem } from "./support.ts";

function windowsError(code) {
  return code === 5
    ? new Deno.errors.PermissionDenied("Access is denied. (os error 5)")
    : new Deno.errors.Busy(`The file is being used by another process. (os error ${code})`);
}

/**
 * Applies the rules until the result is disposed of. A file that is read-only or open cannot be
 * replaced or removed, nor an open one renamed. `scan(path, times)` has another program hold a file
 * for that many attempts.
 */
export function windowsRules({ hardLinks = true } = {}) {
  const patches = new DisposableStack();
  const handles = new Map();
  const scans = new Map();
  function patch(owner, name, replacement) {
    const original = owner[name];
    owner[name] = function (...args) {
      return replacement.call(this, () => original.apply(this, args), ...args);
    };
    patches.defer(() => owner[name] = original);
  }
  function infoOf(path) {
    try {
      return Deno.lstatSync(path);
    } catch {
      return undefined;
    }
  }
  function refuseIfScanned(path) {
    if (!scans.get(path)) return;
    scans.set(path, scans.get(path) - 1);
    throw windowsError(32);
  }
  function refuseIfReadOnly(path) {
    const info = infoOf(path);
    if (info !== undefined && !(info.mode & 0o200)) throw windowsError(5);
  }
  function refuseIfOpen(path) {
    refuseIfScanned(path);
    const ino = infoOf(path)?.ino;
    if (handles.values().some((handle) => handle.ino === ino)) throw windowsError(5);
  }

  patches.use(pretendSystem("windows"));
  patch(Deno, "openSync", (proceed, path, options) => {
    refuseIfScanned(path);
    const file = proceed();
    handles.set(file, { ino: file.statSync().ino, mayWrite: options?.write });
    return file;
  });
  for (const name of ["close", Symbol.dispose]) {
    patch(Deno.FsFile.prototype, name, function (proceed) {
      handles.delete(this);
      proceed();
    });
  }
  patch(Deno.FsFile.prototype, "syncSync", function () {
    if (!handles.get(this).mayWrite) throw windowsError(5);
  });
  patch(Deno, "renameSync", (proceed, from, to) => {
    refuseIfOpen(from);
    refuseIfOpen(to);
    refuseIfReadOnly(to);
    proceed();
  });
  patch(Deno, "removeSync", (proceed, path) => {
    refuseIfOpen(path);
    refuseIfReadOnly(path);
    proceed();
  });
  patch(Deno, "utimeSync", (proceed, path) => {
    refuseIfReadOnly(path);
    proceed();
  });
  patch(Deno, "linkSync", (proceed) => {
    if (!hardLinks) throw new Error("Incorrect function. (os error 1)");
    proceed();
  });
  return {
    scan: (path, times) => scans.set(path, times),
    [Symbol.dispose]: () => patches.dispose(),
  };
}
