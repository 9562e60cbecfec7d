// The bytes of one new `.pack` file, on their way to a temporary file.
import { encodeUint32s, toHex, viewOf } from "../../../core/bytes.ts";
import { type HashAlgorithm, Hasher } from "../../../core/hash.ts";
import type { Task } from "../../../core/task.ts";
import { FileSource } from "../../../io/file_source.ts";
import { readFullySync } from "../../../io/source.ts";
import type { StagedFile } from "../../../io/staged_file.ts";
import { crc32 } from "../../zlib/crc32.ts";
import { PACK_HEADER_SIZE, PACK_SIGNATURE } from "../pack.ts";

const PACK_VERSION = 2;
const BUFFER_SIZE = 2 ** 20;

/** Buffers and hashes a pack, and keeps the CRC-32 of the entry under way. */
export class PackOutput {
  crc = 0;
  readonly #hasher: Hasher;
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  readonly #view = viewOf(this.#buffer);
  #used = 0;
  #flushed = 0;

  /** Starts a pack whose header announces `count` entries. */
  constructor(readonly file: StagedFile, readonly count: number, hash: HashAlgorithm) {
    this.#hasher = new Hasher(hash);
    this.write(encodeUint32s([PACK_SIGNATURE, PACK_VERSION, count]));
  }

  /** The number of bytes so far. */
  get size(): number {
    return this.#flushed + this.#used;
  }

  /** Returns the offset of the entry that starts now. */
  startEntry(): number {
    this.crc = 0;
    return this.size;
  }

  write(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const start = this.#used;
      const count = Math.min(bytes.length - at, BUFFER_SIZE - start);
      this.#buffer.set(count === bytes.length ? bytes : bytes.subarray(at, at + count), start);
      this.#used += count;
      this.crc = crc32(this.#view, start, this.#used, this.crc);
      at += count;
      if (this.#used === BUFFER_SIZE) this.#flush();
    }
  }

  /** Writes the trailer, and returns it in hex. */
  async finish(): Promise<string> {
    this.#flush();
    const checksum = await this.#hasher.digest();
    this.file.write(checksum);
    return toHex(checksum);
  }

  #flush(): void {
    const bytes = this.#buffer.subarray(0, this.#used);
    this.#hasher.update(bytes);
    this.file.write(bytes);
    this.#flushed += this.#used;
    this.#used = 0;
  }

  /** Appends the entries of another pack, whose file is then of no more use. */
  async takeEntriesOf(other: PackOutput, task: Task): Promise<void> {
    other.#flush();
    using source = new FileSource(other.file.path);
    for (let at = PACK_HEADER_SIZE; at < source.size; at += BUFFER_SIZE) {
      this.write(readFullySync(source, other.#buffer.subarray(0, source.size - at), at));
      if (task.isPauseDue()) await task.pause();
    }
  }
}
