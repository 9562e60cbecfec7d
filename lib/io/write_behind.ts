// Lets the system copy a large file, and send it to the disk, while this thread makes the rest.
import { fileError, writeAll } from "./files.ts";
import { isWindows } from "./platform.ts";

/** A file's first bytes are written at once, so that a small file costs no buffer and no wait. */
const BYTES_WRITTEN_AT_ONCE = 2 ** 22;
const BYTES_PER_WRITE = 2 ** 20;

/** The disk is set to work whenever it is idle and this many new bytes wait for it. */
const BYTES_PER_FLUSH = 2 ** 23;

/**
 * Appends to a file in the background. The file is complete once `stream` is closed, but must still
 * be synced. Dispose of this before the file is closed.
 */
export class WriteBehind implements AsyncDisposable {
  /** A piece may be reused once its write has resolved. A failure may show only at a later one. */
  readonly stream: WritableStream<Uint8Array> = new WritableStream({
    write: (piece) => this.#append(piece),
    close: () => this.#finish(),
  });
  readonly #file: Deno.FsFile;
  readonly #path: string;
  #size = 0;
  /** The buffer that takes new pieces, and the one that is being written. */
  #filling: Uint8Array | undefined;
  #draining: Uint8Array | undefined;
  #filled = 0;
  /** The write and the flush under way. They never reject, but set `#failure`. */
  #writing: Promise<void> | undefined;
  #flushing: Promise<void> | undefined;
  #unflushed = 0;
  #failure: Error | undefined;

  constructor(file: Deno.FsFile, path: string) {
    this.#file = file;
    this.#path = path;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#writing;
    await this.#flushing;
  }

  async #append(piece: Uint8Array): Promise<void> {
    this.#size += piece.length;
    if (this.#size <= BYTES_WRITTEN_AT_ONCE) return writeAll(this.#file, this.#path, piece);
    for (let at = 0; at < piece.length;) {
      const part = piece.subarray(at, at + BYTES_PER_WRITE - this.#filled);
      this.#filling ??= new Uint8Array(BYTES_PER_WRITE);
      this.#filling.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled === BYTES_PER_WRITE) await this.#handOver();
    }
  }

  async #finish(): Promise<void> {
    if (this.#filled > 0) await this.#handOver();
    await this[Symbol.asyncDispose]();
    if (this.#failure !== undefined) throw this.#failure;
  }

  /** Waits for the last write, and starts that of the buffer which has been filled since. */
  async #handOver(): Promise<void> {
    await this.#writing;
    if (this.#failure !== undefined) throw this.#failure;
    this.#writing = this.#write(this.#filling!.subarray(0, this.#filled));
    [this.#filling, this.#draining] = [this.#draining, this.#filling];
    this.#unflushed += this.#filled;
    this.#filled = 0;

    // Windows syncs only a handle that may write, which a read-only file does not give twice.
    if (this.#unflushed < BYTES_PER_FLUSH || this.#flushing !== undefined || isWindows()) return;
    this.#unflushed = 0;
    this.#flushing = this.#flush().finally(() => {
      this.#flushing = undefined;
    });
  }

  async #write(bytes: Uint8Array): Promise<void> {
    try {
      for (let at = 0; at < bytes.length;) at += await this.#file.write(bytes.subarray(at));
    } catch (error) {
      this.#failure ??= fileError("write", this.#path, error);
    }
  }

  /** Syncs what has been written, by a second handle, since one handle does one thing at a time. */
  async #flush(): Promise<void> {
    let file: Deno.FsFile | undefined;
    try {
      file = Deno.openSync(this.#path);
      await file.syncData();
    } catch (error) {
      // The final sync makes up for a flush that cannot start, but may not learn of a failed one.
      if (file !== undefined) this.#failure ??= fileError("sync", this.#path, error);
    } finally {
      file?.close();
    }
  }
}
