import { MAX_OPEN_FILES, MAX_POOLED_FILES } from "../core/limits.ts";
import { attempt, fileError, ifPresent, notRegularFile, requireNoPipe, sizeOf } from "./files.ts";
import { type ByteSource, memorySource, readFullySync } from "./source.ts";
import { noteAccess } from "./watch.ts";
import { addHolder, type FileHolder, readPatiently, removeHolder } from "./windows_files.ts";

/** These are too large to keep in memory, and their readers expect them to vanish. */
const PACK_OR_INDEX = /\.(pack|idx)$/;

/** Keeps few files open by closing the one opened longest ago; it reopens when it is next read. */
export class FilePool {
  /** The pools of this thread that have files open. A job may use several at once. */
  static readonly #busy = new Set<FilePool>();
  static #total = 0;
  readonly #open = new Set<FileSource>();
  isClosed = false;

  /** Closes the open files. Each opens again when it is next read. */
  release(): void {
    for (const source of this.#open) source.close();
  }

  /** Closes the open files, and lets none of the pool's files open again. */
  close(): void {
    this.isClosed = true;
    this.release();
  }

  admit(source: FileSource): void {
    if (this.#open.size >= MAX_OPEN_FILES) this.#closeOldest();
    if (FilePool.#total >= MAX_POOLED_FILES) FilePool.#fullest().#closeOldest();
    this.#open.add(source);
    FilePool.#busy.add(this);
    FilePool.#total++;
  }

  forget(source: FileSource): void {
    if (this.#open.delete(source)) FilePool.#total--;
    if (this.#open.size === 0) FilePool.#busy.delete(this);
  }

  #closeOldest(): void {
    this.#open.values().next().value!.close();
  }

  static #fullest(): FilePool {
    return FilePool.#busy.values().reduce((a, b) => b.#open.size > a.#open.size ? b : a);
  }
}

/** A file that is read synchronously, which is a hundred times cheaper for small reads. */
export class FileSource implements ByteSource, FileHolder, Disposable {
  readonly name: string;
  readonly size: number;
  readonly #pool: FilePool | undefined;
  #file: Deno.FsFile | undefined;
  #position = -1;
  /** The bytes of a file that had to be released. */
  #copy: ByteSource | undefined;

  /**
   * Opens a file, or takes over an open one. A pooled file that has been deleted throws a
   * `not-found` error when it has to be reopened.
   */
  constructor(path: string, options: { pool?: FilePool; file?: Deno.FsFile } = {}) {
    this.name = path;
    if (options.file === undefined) noteAccess(path);
    this.#pool = options.pool;
    this.#file = options.file;
    const file = this.#file ?? this.#open();
    const info = attempt("read", path, () => file.statSync());
    if (!info.isFile) {
      this.close();
      throw notRegularFile(path);
    }
    this.size = sizeOf(info);
    addHolder(this);
  }

  readAt(target: Uint8Array, offset: number): number {
    if (this.#copy !== undefined) return this.#copy.readAt(target, offset) as number;
    const file = this.#file ?? this.#reopen();
    try {
      if (offset !== this.#position) file.seekSync(offset, Deno.SeekMode.Start);
      const count = file.readSync(target) ?? 0;
      this.#position = offset + count;
      return count;
    } catch (error) {
      this.#position = -1;
      throw fileError("read", this.name, error);
    }
  }

  stat(): Deno.FileInfo | undefined {
    try {
      return this.#file?.statSync();
    } catch {
      // The caller who handed the file over has closed it.
      return undefined;
    }
  }

  /** Lets go of the file, and goes on answering with the bytes that it had. */
  release(): void {
    if (this.#pool !== undefined && PACK_OR_INDEX.test(this.name)) return this.close();
    const bytes = readFullySync(this, new Uint8Array(this.size), 0);
    this.close();
    this.#copy = memorySource(bytes, this.name);
  }

  close(): void {
    removeHolder(this);
    this.#copy = undefined;
    this.#pool?.forget(this);
    this.#file?.close();
    this.#file = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #reopen(): Deno.FsFile {
    if (this.#pool === undefined) throw this.#closedError();
    return this.#open();
  }

  #closedError(): TypeError {
    return new TypeError(`Cannot read "${this.name}": it is closed`);
  }

  #open(): Deno.FsFile {
    if (this.#pool?.isClosed) throw this.#closedError();
    this.#file = attempt("read", this.name, () => readPatiently(() => openUnlessPipe(this.name)));
    addHolder(this);
    this.#position = 0;
    this.#pool?.admit(this);
    return this.#file;
  }
}

/** Opens a file. If it is absent, the opening says so, since Deno may have another objection. */
function openUnlessPipe(path: string): Deno.FsFile {
  const info = ifPresent("read", path, () => Deno.statSync(path));
  if (info !== undefined) requireNoPipe(path, info);
  return Deno.openSync(path);
}
