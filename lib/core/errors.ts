// The errors that the library throws, and the wording that they share.
import { type Code, hasCode, type OpenCode } from "./codes.ts";

/**
 * A failure that is the input's or the environment's fault, not a bug. Its message is fit to show
 * to a user.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { GitchunkError, openRepository } from "@gitchunk/gitchunk";
 *
 * await assert.rejects(openRepository("/no/such/folder"), GitchunkError);
 * ```
 */
export class GitchunkError extends Error {
  /** The name of the class. */
  override name: string = "GitchunkError";
  /** A stable, kebab-case name for the kind of failure. */
  readonly code: OpenCode;

  /**
   * Creates the error.
   *
   * @param code A stable, kebab-case name for the kind of failure.
   * @param message What failed and why.
   * @param options The underlying cause, if any.
   */
  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A place in a file. */
export interface FileLocation {
  /** The file's path, or the name given to another source. */
  readonly file: string;
  /** The ID of the chunk that holds the place. */
  readonly chunk?: string;
  /** The distance in bytes from the start of the file. */
  readonly offset?: number;
}

/** A file's bytes break the rules of its format. */
export class CorruptFileError extends GitchunkError implements FileLocation {
  /** The name of the class. */
  override name: string = "CorruptFileError";
  /** The file's path, or the name given to another source. */
  readonly file: string;
  /** The ID of the chunk at fault. */
  readonly chunk?: string;
  /** Where the fault is, in bytes from the start of the file. */
  readonly offset?: number;
  /** The cause, without the location that the message adds. */
  readonly reason: string;

  /**
   * Creates the error.
   *
   * @param code A stable, kebab-case name for the kind of damage.
   * @param location Where the damage is.
   * @param reason What was found and what was wanted, starting in lower case.
   */
  constructor(code: string, location: FileLocation, reason: string) {
    super(code, `Cannot read ${describeLocation(location)}: ${reason}`);
    this.file = location.file;
    this.chunk = location.chunk;
    this.offset = location.offset;
    this.reason = reason;
  }
}

/** Someone else holds the lock on a file that has to be written. */
export class LockError extends GitchunkError {
  /** The name of the class. */
  override name: string = "LockError";
  /** The lock file's path. */
  readonly file: string;
  /** The lock's age in milliseconds. */
  readonly age: number;

  /**
   * Creates the error.
   *
   * @param file The lock file's path.
   * @param age The lock's age in milliseconds.
   */
  constructor(file: string, age: number) {
    super(
      "locked",
      `Cannot lock "${file}": it exists and is ${describeAge(age)} old; ` +
        "if no other Git or gitchunk process is writing, remove it",
    );
    this.file = file;
    this.age = age;
  }
}

/** Deno has not been granted a permission that the job needs. */
export class PermissionError extends GitchunkError {
  /** The name of the class. */
  override name: string = "PermissionError";
  /** The command-line flag that grants the permission, such as `--allow-write=.git/objects`. */
  readonly flag: string;

  /**
   * Creates the error.
   *
   * @param access The kind of access that is missing.
   * @param path The file or folder that it is missing for.
   * @param remedy The flag and the words for it, where they are not the plain ones for that path.
   */
  constructor(access: "read" | "write", path: string, remedy?: { flag: string; advice: string }) {
    const flag = remedy?.flag ?? `--allow-${access}=${path}`;
    super("permission", `Cannot ${access} "${path}": ${remedy?.advice ?? `run Deno with ${flag}`}`);
    this.flag = flag;
  }
}

/** An object that the job needs is not in the repository. Nothing is ever fetched. */
export class MissingObjectError extends GitchunkError {
  /** The name of the class. */
  override name: string = "MissingObjectError";
  /** The object's ID. */
  readonly id: string;

  /**
   * Creates the error.
   *
   * @param id The object's ID.
   * @param objectDir The object directory that was searched, along with its alternates.
   */
  constructor(id: string, objectDir: string) {
    super("missing-object", `Cannot read object ${id}: it is missing from "${objectDir}"`);
    this.id = id;
  }
}

/**
 * A parser cannot make sense of its bytes. Parsers do not know where their input came from, so the
 * caller who does catches this and throws an error that names the file or object.
 */
export class MalformedError extends SyntaxError {}

/** Makes a {@linkcode GitchunkError}. Unlike the constructor, it takes only known codes. */
export function failure(code: Code, message: string, options?: ErrorOptions): GitchunkError {
  return new GitchunkError(code, message, options);
}

/** Makes a {@linkcode CorruptFileError}. Unlike the constructor, it takes only known codes. */
export function corruption(code: Code, location: FileLocation, reason: string): CorruptFileError {
  return new CorruptFileError(code, location, reason);
}

/** Tells whether something that was thrown is an error of ours with one of some codes. */
export function failedWith(error: unknown, ...codes: Code[]): boolean {
  return error instanceof GitchunkError && hasCode(error, ...codes);
}

/** Words a place as `"path", chunk "OIDL", byte 1068`. */
export function describeLocation({ file, chunk, offset }: FileLocation): string {
  const parts = [`"${file}"`];
  if (chunk !== undefined) parts.push(`chunk "${chunk}"`);
  if (offset !== undefined) parts.push(`byte ${offset}`);
  return parts.join(", ");
}

/** The units above a second, each with its length in milliseconds. */
const AGE_UNITS = [["day", 86_400_000], ["hour", 3_600_000], ["minute", 60_000]] as const;

/** Words a duration in its largest whole unit, such as `3 hours`. */
export function describeAge(milliseconds: number): string {
  const [unit, length] = AGE_UNITS.find(([, length]) => milliseconds >= length) ?? ["second", 1000];
  const count = Math.max(0, Math.floor(milliseconds / length));
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}
