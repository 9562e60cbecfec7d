// Finds and opens a path index. The reader is loaded only if there is a file to read.
import { failure, GitchunkError, PermissionError } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { FileSource } from "../io/file_source.ts";
import { statOf } from "../io/files.ts";
import { join, resolve } from "../io/paths.ts";
import { requireRead } from "../io/permissions.ts";
import type { Call } from "../repository/call.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { PathIndex } from "./reader.ts";

/** Returns where an object directory has its path index. */
export function defaultPathIndex(objectDir: string): string {
  return join(objectDir, "info", "path-index");
}

/** Returns where the path index is: at a path that a user gave, or else at the default one. */
export function pathIndexPath({ cwd, objectDir }: LocalRepository, file?: string): string {
  return typeof file === "string" ? resolve(cwd, file) : defaultPathIndex(objectDir);
}

/** A file that may be a path index, or its absence. It is opened at once, and read on first use. */
export class PathIndexFile implements Disposable {
  readonly #source: FileSource | undefined;
  readonly #hash: HashAlgorithm;
  #reading: Promise<PathIndex> | undefined;

  constructor(path: string, hash: HashAlgorithm) {
    const info = statOf(path);
    // Opening a named pipe would wait for a writer.
    if (info?.isFile === false) {
      throw failure("io", `Cannot read "${path}": it is not a regular file`);
    }
    this.#source = info && new FileSource(path);
    this.#hash = hash;
  }

  /** Gives the index, if the file exists. Throws if its header or its table is damaged. */
  async read(): Promise<PathIndex | undefined> {
    if (this.#source === undefined) return undefined;
    const { PathIndex } = await import("./reader.ts");
    this.#reading ??= PathIndex.open(this.#source, this.#hash);
    return await this.#reading;
  }

  [Symbol.dispose](): void {
    this.#source?.close();
  }
}

/** Opens the path index at a path for one call, if there is a file. */
export function openPathIndex(call: Call, path: string): Promise<PathIndex | undefined> {
  requireRead(path);
  return call.use(new PathIndexFile(path, call.hash)).read();
}

/**
 * Gives a query its path index: the file that it names, none for `false`, or else the default one,
 * which the calls on a handle share. A file that cannot be used gives a warning.
 */
export async function findPathIndex(
  call: Call,
  choice: string | boolean | undefined,
): Promise<PathIndex | undefined> {
  const { repo } = call;
  if (choice === false) return undefined;
  try {
    if (typeof choice !== "string") return await call.share(openDefault).read();
    const path = pathIndexPath(repo, choice);
    const index = await openPathIndex(call, path);
    if (index === undefined) repo.warn(`Not using the path index "${path}": there is no such file`);
    return index;
  } catch (error) {
    call.task.throwIfAborted();
    warnOfUnusable(repo, error);
  }
}

/** Warns of an error in reading a path index. Throws it again if the file cannot be its cause. */
export function warnOfUnusable(repo: LocalRepository, error: unknown): void {
  if (!(error instanceof GitchunkError) || error instanceof PermissionError) throw error;
  repo.warn(`${error.message}; walking the history in place of the path index`);
}

function openDefault(repo: LocalRepository): PathIndexFile {
  return new PathIndexFile(pathIndexPath(repo), repo.hash);
}
