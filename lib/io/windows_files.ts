// Windows will not replace a file that is read-only or open, and may keep the name of a removed
// file until its last handle is closed. These functions give it the behavior of other systems.
import { isWindows } from "./platform.ts";

/** The pauses between attempts, in milliseconds. A virus scanner lets go well within their sum. */
const PAUSES = [1, 5, 10, 20, 40, 80, 160, 320, 640];

// Windows's error codes.
const ACCESS_DENIED = 5;
const SHARING_VIOLATION = 32;
const LOCK_VIOLATION = 33;

const OWNER_MAY_WRITE = 0o200;
const DEVICE_NAME = /(?:^|[\\/])(?:con|prn|aux|nul|com\d|lpt\d)(?:\.[^\\/]*)?$/i;

/** Something in this process that has a file open for reading. */
export interface FileHolder {
  /** Returns the details of the file, if it is still open. */
  stat(): Deno.FileInfo | undefined;
  /** Closes the file, which is about to be replaced or has been removed. */
  release(): void;
}

/** The open files of this process. It is filled only on Windows. */
const holders = new Set<FileHolder>();

/** Notes that a file is open, on a system where that matters. */
export function addHolder(holder: FileHolder): void {
  if (isWindows()) holders.add(holder);
}

/** Notes that a file is no longer open. */
export function removeHolder(holder: FileHolder): void {
  holders.delete(holder);
}

/** Tells whether Windows refused an operation as it does when another program has the file open. */
export function mayBeHeld(error: unknown): boolean {
  return windowsCodeOf(error) === ACCESS_DENIED || isHeld(error);
}

/** Tells whether Windows takes a path for a device, such as `NUL`, and so for no file. */
export function isDeviceName(path: string): boolean {
  return isWindows() && DEVICE_NAME.test(path);
}

/** Opens or reads a file, waiting briefly while another program shuts readers out. */
export function readPatiently<T>(operation: () => T): T {
  return retryWhile(isHeld, operation);
}

/** Creates or changes a file, waiting briefly while another program may be holding it. */
export function changePatiently<T>(operation: () => T): T {
  return retryWhile(mayBeHeld, operation);
}

/**
 * Renames a file over one that may be read-only or open. This process's own handles on either file
 * are released if they are in the way.
 */
export function renameOnWindows(from: string, to: string): void {
  changePatiently(() => {
    try {
      whileWritable(to, () => Deno.renameSync(from, to));
    } catch (error) {
      if (!mayBeHeld(error)) throw error;
      const own = [...holdersOf(from), ...holdersOf(to)];
      if (own.length === 0) throw error;
      for (const holder of new Set(own)) holder.release();
      whileWritable(to, () => Deno.renameSync(from, to));
    }
  });
}

/** Removes a file that may be read-only or open. */
export function removeOnWindows(path: string): void {
  const own = holdersOf(path);
  function releaseOwn(): void {
    for (const holder of own.splice(0)) holder.release();
  }
  changePatiently(() => {
    try {
      whileWritable(path, () => Deno.removeSync(path));
    } catch (error) {
      if (mayBeHeld(error)) releaseOwn();
      throw error;
    }
  });
  // The name of a removed file can linger until its last handle is closed.
  if (own.length > 0 && !isGone(path)) releaseOwn();
}

/** Sets the times of a file that may be read-only. */
export function touchOnWindows(path: string, time: Date): void {
  changePatiently(() =>
    whileWritable(path, () => Deno.utimeSync(path, time, time), { stays: true })
  );
}

/**
 * Runs an operation with a file's read-only attribute cleared. The file gets the attribute back if
 * the operation fails, or if `stays` says that it leaves the file in place.
 */
function whileWritable(path: string, operation: () => void, { stays = false } = {}): void {
  const mode = infoOf(path)?.mode ?? OWNER_MAY_WRITE;
  if (mode & OWNER_MAY_WRITE) return operation();
  Deno.chmodSync(path, mode | OWNER_MAY_WRITE);
  try {
    operation();
  } catch (error) {
    Deno.chmodSync(path, mode);
    throw error;
  }
  if (stays) Deno.chmodSync(path, mode);
}

/**
 * Lists the holders of a file under any of its names. Some file systems have no file IDs, so size
 * and time are compared too; releasing a holder of another file by mistake does it no harm.
 */
function holdersOf(path: string): FileHolder[] {
  const wanted = holders.size > 0 ? infoOf(path) : undefined;
  if (wanted === undefined) return [];
  return [...holders].filter((holder) => {
    const held = holder.stat();
    return held !== undefined && held.ino === wanted.ino && held.size === wanted.size &&
      held.mtime?.getTime() === wanted.mtime?.getTime();
  });
}

/** Returns a file's details if they can be had. If not, the operation that follows says why. */
function infoOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch {
    return undefined;
  }
}

function isGone(path: string): boolean {
  try {
    Deno.lstatSync(path);
    return false;
  } catch (error) {
    return error instanceof Deno.errors.NotFound;
  }
}

/** Runs an operation, and tries again after each of the `PAUSES` while its error is transient. */
function retryWhile<T>(isTransient: (error: unknown) => boolean, operation: () => T): T {
  for (let failures = 0;; failures++) {
    try {
      return operation();
    } catch (error) {
      if (failures === PAUSES.length || !isTransient(error)) throw error;
      sleepSync(PAUSES[failures]);
    }
  }
}

/** Blocks this thread, by waiting on a value that nobody changes. */
function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Tells whether an error says for certain that another program has the file open. */
function isHeld(error: unknown): boolean {
  const code = windowsCodeOf(error);
  return code === SHARING_VIOLATION || code === LOCK_VIOLATION;
}

/** Returns Windows's code for an error, which Deno gives only in the message. */
function windowsCodeOf(error: unknown): number | undefined {
  if (!isWindows() || !(error instanceof Error)) return undefined;
  const digits = /\(os error (\d+)\)/.exec(error.message)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
