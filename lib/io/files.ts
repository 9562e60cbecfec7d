// Synchronous file operations whose errors name the file and the cause.
import { decodeText } from "../core/bytes.ts";
import { GitchunkError, PermissionError } from "../core/errors.ts";

/** What was being done to a file, as an error message puts it. */
export type FileAction = "read" | "write" | "create" | "rename" | "remove" | "sync";

/** Turns an error of the runtime into ours. Its code is `not-found` or `io`. */
export function fileError(action: FileAction, path: string, cause: unknown): Error {
  if (cause instanceof GitchunkError) return cause;
  if (cause instanceof Deno.errors.NotCapable) {
    // Behind a symbolic link, it is the target that Deno wants access to.
    const [, refused = path] = /access to "(.*)", run again/s.exec(cause.message) ?? [];
    return new PermissionError(action === "read" ? "read" : "write", refused);
  }
  const reason = String((cause as Error).message).replace(/ \(os error .*/s, "");
  const code = isAbsence(cause) ? "not-found" : "io";
  return new GitchunkError(code, `Cannot ${action} "${path}": ${reason}`, { cause });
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
  return error instanceof GitchunkError && error.code === "not-found";
}

/** Like {@linkcode attempt}, but gives `undefined` if the file does not exist. */
export function ifPresent<T>(action: FileAction, path: string, operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (isAbsence(error) || isNotFound(error)) return undefined;
    throw fileError(action, path, error);
  }
}

/** A file's bytes, if it exists. */
export function readBytes(path: string): Uint8Array | undefined {
  return ifPresent("read", path, () => Deno.readFileSync(path));
}

/** A file's text, if it exists. A byte-order mark is kept. */
export function readText(path: string): string | undefined {
  const bytes = readBytes(path);
  return bytes && decodeText(bytes);
}

/** A file's or folder's details, if it exists. Links are followed. */
export function statOf(path: string): Deno.FileInfo | undefined {
  return ifPresent("read", path, () => Deno.statSync(path));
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
  return ifPresent("read", path, () => [...Deno.readDirSync(path)]) ?? [];
}

/** Removes a file, if it exists. */
export function removeFile(path: string): void {
  ifPresent("remove", path, () => Deno.removeSync(path));
}

/** Renames a file, replacing any that has the new name. */
export function renameFile(from: string, to: string): void {
  attempt("rename", from, () => Deno.renameSync(from, to));
}

/** Writes all of `bytes` at an open file's position. */
export function writeAll(file: Deno.FsFile, path: string, bytes: Uint8Array): void {
  attempt("write", path, () => {
    for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
  });
}

/** Makes a folder's new and renamed entries durable. */
export function syncDirectory(path: string): void {
  if (Deno.build.os === "windows") return;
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
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}
