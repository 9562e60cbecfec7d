// Locks and temporary files, by which a file is replaced whole or not at all.
import { LockError } from "../core/errors.ts";
import { FileSource } from "./file_source.ts";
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
import { readFullySync } from "./source.ts";
import { changePatiently } from "./windows_files.ts";
import { WriteBehind } from "./write_behind.ts";

const BYTES_PER_COPY = 2 ** 20;

/** The staged files of this process that are neither committed nor removed. */
const pending = new Set<StagedFile>();

/** Removes every lock and temporary file of this process. It must write no more after that. */
export function discardStagedFiles(): void {
  // Newest first, so that each lock outlasts the files that were staged under it.
  for (const file of [...pending].reverse()) file[Symbol.dispose]();
}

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
      return StagedFile.#copy(existing, target, mode);
    }
    staged.commit(target);
    // Renaming one name of a file onto another of its names does nothing.
    removeFile(staged.path);
  }

  /**
   * Copies a file durably. It writes the bytes itself, because Windows syncs only a handle that may
   * write.
   */
  static #copy(existing: string, target: string, mode: FileMode): void {
    using source = new FileSource(existing);
    using staged = StagedFile.temporary(dirname(target), "tmp_link_", mode);
    const buffer = new Uint8Array(BYTES_PER_COPY);
    for (let at = 0; at < source.size; at += buffer.length) {
      staged.write(readFullySync(source, buffer.subarray(0, source.size - at), at));
    }
    staged.commit(target);
  }

  private constructor(path: string, { mode, sharing }: FileMode) {
    this.path = path;
    ensureDirectory(dirname(path), sharing);
    try {
      this.#file = changePatiently(() =>
        Deno.openSync(path, { write: true, createNew: true, mode })
      );
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw fileError("create", path, error);
      const lockedAt = statOf(path)?.mtime?.getTime() ?? Date.now();
      throw new LockError(path, Date.now() - lockedAt);
    }

    pending.add(this);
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

  /** Makes a stream that appends. A piece may be reused once its write has resolved. */
  stream(): WritableStream<Uint8Array> {
    return new WritableStream({ write: (bytes) => this.write(bytes) });
  }

  /** Starts appending in the background, which pays for a file that takes long to make. */
  writeBehind(): WriteBehind {
    return new WriteBehind(this.#file!, this.path);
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
    pending.delete(this);
    syncDirectory(dirname(target));
  }

  /**
   * Gives the file a real name unless that is taken, and tells whether it did. Where there are no
   * hard links, the name is claimed by an empty file first.
   */
  commitIfAbsent(target: string): boolean {
    this.seal();
    try {
      Deno.linkSync(this.path, target);
      return true;
    } catch (error) {
      if (error instanceof Deno.errors.AlreadyExists) return false;
    }
    try {
      Deno.openSync(target, { write: true, createNew: true }).close();
    } catch (error) {
      if (error instanceof Deno.errors.AlreadyExists) return false;
      throw fileError("create", target, error);
    }
    this.commit(target);
    return true;
  }

  [Symbol.dispose](): void {
    if (!pending.delete(this)) return;
    // An error here would hide the one that ended the write. `doctor` reports what is left.
    ignoringErrors(() => this.#file?.close());
    ignoringErrors(() => removeFile(this.path));
  }
}

function ignoringErrors(step: () => void): void {
  try {
    step();
  } catch {
    // The caller has no use for the error.
  }
}
