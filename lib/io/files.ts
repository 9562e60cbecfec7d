// Synchronous file operations whose errors name the file and the cause.
import { decodeText } from "../core/bytes.ts";
import { failedWith, failure, GitchunkError } from "../core/errors.ts";
import { refusal, requireRead } from "./permissions.ts";
import { isWindows } from "./platform.ts";
import { withoutStackTrace } from "./stackless.ts";
import { noteAccess } from "./watch.ts";
import {
  isDeviceName,
  mayBeHeld,
  readPatiently,
  removeOnWindows,
  renameOnWindows,
  touchOnWindows,
} from "./windows_files.ts";

/** What was being done to a file, as an error message puts it. */
export type FileAction = "read" | "write" | "create" | "rename" | "remove" | "sync";

/** Turns an error of the runtime into ours. Its code is `not-found` or `io`. */
export function fileError(action: FileAction, path: string, cause: unknown): Error {
  if (cause instanceof GitchunkError) return cause;
  if (cause instanceof Deno.errors.NotCapable) {
    // Behind a symbolic link, it is the target that Deno wants access to.
    const [, kind, refused = path] = /(\w+) access to "(.*)", run again/s.exec(cause.message) ?? [];
    const isRead = kind === "read" || (kind !== "write" && action === "read");
    return refusal(isRead ? "read" : "write", refused);
  }
  const reason = String((cause as Error).message).replace(/ \(os error .*/s, "");
  const code = isAbsence(cause) ? "not-found" : "io";
  const hint = action !== "read" && mayBeHeld(cause) ? " Another program may have it open." : "";
  return failure(code, `Cannot ${action} "${path}": ${reason}${hint}`, { cause });
}

/** Runs a file operation, passing its failure through {@linkcode fileError}. */
export function attempt<T>(action: FileAction, path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw fileError(action, path, error);
  }
}

/** Tells whether one of our errors says that a file does not exist. */
export function isNotFound(error: unknown): boolean {
  return failedWith(error, "not-found");
}

/** Like {@linkcode attempt}, but gives `undefined` if the file does not exist. */
export function ifPresent<T>(action: FileAction, path: string, operation: () => T): T | undefined {
  try {
    return withoutStackTrace(operation);
  } catch (error) {
    if (isAbsence(error) || isNotFound(error) || isDeviceName(path)) return undefined;
    throw fileError(action, path, error);
  }
}

/**
 * Throws if a path is a named pipe or a socket. Opening a pipe waits for a writer, which may never
 * come, so this comes before the opening of any file that we find by ourselves.
 */
export function requireNoPipe(path: string, info: Deno.FileInfo): void {
  if (info.isFifo || info.isSocket) throw notRegularFile(path);
}

/** The error for a folder, a pipe or a device in the place of a file. */
export function notRegularFile(path: string): GitchunkError {
  return failure("io", `Cannot read "${path}": it is not a regular file`);
}

/** A file's bytes, if it exists. A device, such as `/dev/null` behind a link, counts as empty. */
export function readBytes(path: string): Uint8Array | undefined {
  noteAccess(path);
  const info = ifPresent("read", path, () => readPatiently(() => Deno.statSync(path)));
  if (info === undefined) return undefined;
  requireNoPipe(path, info);
  return info.isCharDevice || info.isBlockDevice ? new Uint8Array(0) : readAnyFile(path);
}

/** Like {@linkcode readBytes}, for a file that is known to be regular, or that may be a pipe. */
export function readAnyFile(path: string): Uint8Array | undefined {
  noteAccess(path);
  return ifPresent("read", path, () => readPatiently(() => Deno.readFileSync(path)));
}

/** A file's text, if it exists. A byte-order mark is kept. */
export function readText(path: string): string | undefined {
  const bytes = readBytes(path);
  return bytes && decodeText(bytes);
}

/** A file's or folder's details, if it exists. Links are followed. */
export function statOf(path: string): Deno.FileInfo | undefined {
  noteAccess(path);
  return ifPresent("read", path, () => Deno.statSync(path));
}

/** Like {@linkcode statOf}, but a link is not followed. */
export function linkStatOf(path: string): Deno.FileInfo | undefined {
  noteAccess(path);
  return ifPresent("read", path, () => Deno.lstatSync(path));
}

/** What a symbolic link points to, if it exists. */
export function readLink(path: string): string | undefined {
  return ifPresent("read", path, () => Deno.readLinkSync(path));
}

/** The bytes of a file that a user has named, and that must exist. */
export function readNamedFile(path: string): Uint8Array {
  requireRead(path);
  return attempt("read", path, () => Deno.readFileSync(path));
}

/**
 * A file's length. Deno gives it as a boxed number, which would spread to every offset computed
 * from it and make V8 compile the loops over those again. Rounding unboxes it.
 */
export function sizeOf(info: Deno.FileInfo): number {
  return Math.floor(info.size);
}

/** A path with its links resolved, if it exists. */
export function realPathOf(path: string): string | undefined {
  return ifPresent("read", path, () => Deno.realPathSync(path));
}

/** A folder's entries in the file system's own order; none if it does not exist. */
export function listDirectory(path: string): Deno.DirEntry[] {
  noteAccess(path, "entries");
  return ifPresent("read", path, () => [...Deno.readDirSync(path)]) ?? [];
}

/** Removes a file, if it exists. */
export function removeFile(path: string): void {
  ifPresent("remove", path, () => isWindows() ? removeOnWindows(path) : Deno.removeSync(path));
}

/** Renames a file, replacing any that has the new name. */
export function renameFile(from: string, to: string): void {
  if (!isWindows()) return attempt("rename", from, () => Deno.renameSync(from, to));
  try {
    renameOnWindows(from, to);
  } catch (error) {
    // It is the old file that a reader would be holding.
    const isTargetAtFault = mayBeHeld(error) && statOf(to) !== undefined;
    throw isTargetAtFault ? fileError("write", to, error) : fileError("rename", from, error);
  }
}

/** Sets a file's times to now. */
export function touchFile(path: string): void {
  const now = new Date();
  attempt(
    "write",
    path,
    () => isWindows() ? touchOnWindows(path, now) : Deno.utimeSync(path, now, now),
  );
}

/** Writes all of `bytes` at an open file's position. */
export function writeAll(file: Deno.FsFile, path: string, bytes: Uint8Array): void {
  attempt("write", path, () => {
    for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
  });
}

/** Makes a folder's new and renamed entries durable. */
export function syncDirectory(path: string): void {
  if (isWindows()) return;
  try {
    using directory = Deno.openSync(path);
    directory.syncSync();
  } catch (error) {
    // Some network file systems cannot sync a folder at all.
    const { code } = error as { code?: string };
    if (code !== "EINVAL" && code !== "ENOTSUP") throw fileError("sync", path, error);
  }
}

function isAbsence(error: unknown): boolean {
  // Windows has an error of its own for a name that no file can have, such as `a*b`.
  if (isWindows() && (error as { code?: string }).code === "ENOENT") return true;
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

const MAX_ATTEMPTS = 8;

/**
 * Runs a job, and again each time that a file vanishes under it, as packs do under a repack. The
 * job must list the files afresh each time.
 */
export async function retryWhileFilesVanish<T>(job: () => Promise<T>): Promise<T> {
  for (let attempt = 1;; attempt++) {
    try {
      return await job();
    } catch (error) {
      if (!isNotFound(error) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
