import { LockError } from "../core/errors.ts";
import {
  attempt,
  fileError,
  removeFile,
  renameFile,
  statOf,
  syncDirectory,
  writeAll,
} from "./files.ts";
import { dirname, join } from "./paths.ts";
import { applySharing, ensureDirectory, type Sharing } from "./sharing.ts";

/** The mode that a new file gets. */
export interface FileMode {
  /** Permission bits before the umask, such as 0o444. */
  readonly mode: number;
  readonly sharing: Sharing | undefined;
}

/**
 * A new file that appears under its real name whole or not at all. Disposing of it before `commit`
 * removes it.
 */
export class StagedFile implements Disposable {
  /** Where the file is until it is committed. */
  readonly path: string;
  #file: Deno.FsFile | undefined;
  #settled = false;

  /** Takes Git's lock on `target`. Throws a {@linkcode LockError} if someone else holds it. */
  static lock(target: string, mode: FileMode): StagedFile {
    return new StagedFile(`${target}.lock`, mode);
  }

  /** Creates a file whose name is `prefix` and six random characters. */
  static temporary(directory: string, prefix: string, mode: FileMode): StagedFile {
    const suffix = Math.floor(Math.random() * 36 ** 6).toString(36).padStart(6, "0");
    return new StagedFile(join(directory, prefix + suffix), mode);
  }

  /** Gives a finished file a second name, durably: as a hard link, or else as a copy. */
  static link(existing: string, target: string, mode: FileMode): void {
    using staged = StagedFile.temporary(dirname(target), "tmp_link_", mode);
    staged.seal();
    removeFile(staged.path);
    try {
      Deno.linkSync(existing, staged.path);
    } catch {
      attempt("write", staged.path, () => Deno.copyFileSync(existing, staged.path));
      using copy = attempt("read", staged.path, () => Deno.openSync(staged.path));
      attempt("sync", staged.path, () => copy.syncSync());
    }
    staged.commit(target);
    // Renaming one name of a file onto another of its names does nothing.
    removeFile(staged.path);
  }

  private constructor(path: string, { mode, sharing }: FileMode) {
    this.path = path;
    ensureDirectory(dirname(path), sharing);
    try {
      this.#file = Deno.openSync(path, { write: true, createNew: true, mode });
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw fileError("create", path, error);
      throw new LockError(path, Date.now() - (statOf(path)?.mtime?.getTime() ?? Date.now()));
    }
    try {
      applySharing(path, sharing);
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  /** Appends bytes. */
  write(bytes: Uint8Array): void {
    writeAll(this.#file!, this.path, bytes);
  }

  /** A stream that appends. It is done with each piece when that piece's write resolves. */
  stream(): WritableStream<Uint8Array> {
    return new WritableStream({ write: (bytes) => this.write(bytes) });
  }

  /** Makes the content durable and closes the file. */
  seal(): void {
    const file = this.#file;
    if (file === undefined) return;
    attempt("sync", this.path, () => file.syncSync());
    this.#file = undefined;
    attempt("write", this.path, () => file.close());
  }

  /** Seals the file and gives it its real name, durably. For a lock, this releases it. */
  commit(target: string): void {
    this.seal();
    renameFile(this.path, target);
    this.#settled = true;
    syncDirectory(dirname(target));
  }

  [Symbol.dispose](): void {
    if (this.#settled) return;
    this.#settled = true;
    // An error here would hide the one that ended the write. `doctor` reports what is left.
    for (const step of [() => this.#file?.close(), () => Deno.removeSync(this.path)]) {
      try {
        step();
      } catch {
        continue;
      }
    }
  }
}
