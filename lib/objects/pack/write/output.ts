// The bytes of one new `.pack` file, on their way to a temporary file.
import { encodeUint32s, toHex, viewOf } from "../../../core/bytes.ts";
import { crc32 } from "../../../core/crc32.ts";
import { type HashAlgorithm, Hasher } from "../../../core/hash.ts";
import type { Task } from "../../../core/task.ts";
import { FileSource } from "../../../io/file_source.ts";
import { readFullySync } from "../../../io/source.ts";
import type { StagedFile } from "../../../io/staged_file.ts";
import { PACK_HEADER_SIZE, PACK_SIGNATURE } from "../pack.ts";

const PACK_VERSION = 2;
const BUFFER_SIZE = 2 ** 18;

/** More bytes than an entry's type, size and distance take. */
const HEADER_ROOM = 32;

/** Buffers and hashes a pack, and computes each entry's CRC-32. */
export class PackOutput {
  readonly #hasher: Hasher;
  readonly #buffer = new Uint8Array(BUFFER_SIZE);
  readonly #view = viewOf(this.#buffer);
  #used = 0;
  #flushed = 0;
  /** Where the buffered part of the entry under way starts. */
  #entryStart = 0;
  /** The CRC-32 of the part before that. */
  #crc = 0;

  /** Starts a pack whose header announces `count` entries. */
  constructor(readonly file: StagedFile, readonly count: number, hash: HashAlgorithm) {
    this.#hasher = new Hasher(hash);
    this.write(encodeUint32s([PACK_SIGNATURE, PACK_VERSION, count]));
  }

  /** The number of bytes so far. */
  get size(): number {
    return this.#flushed + this.#used;
  }

  /** Starts an entry: its type with the size's low four bits, then seven bits of that to a byte. */
  startEntry(type: number, size: number): void {
    if (this.#used + HEADER_ROOM > BUFFER_SIZE) this.#flush();
    const buffer = this.#buffer;
    let at = this.#used;
    this.#entryStart = at;
    this.#crc = 0;
    buffer[at] = type << 4 | size % 16;
    for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
      buffer[at] |= 0x80;
      at++;
      buffer[at] = rest % 128;
    }
    this.#used = at + 1;
  }

  /**
   * Writes how far back the base of the entry just started is: seven bits to a byte, the highest
   * first. Every byte but the last stands for one more than it says, so that no number has two
   * encodings.
   */
  writeDistance(distance: number, more = 0): void {
    if (distance >= 128) this.writeDistance(Math.floor(distance / 128) - 1, 0x80);
    this.#buffer[this.#used] = more | distance % 128;
    this.#used++;
  }

  write(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const count = Math.min(bytes.length - at, BUFFER_SIZE - this.#used);
      this.#buffer.set(count === bytes.length ? bytes : bytes.subarray(at, at + count), this.#used);
      this.#used += count;
      at += count;
      if (this.#used === BUFFER_SIZE) this.#flush();
    }
  }

  /** Returns the CRC-32 of the entry under way, as far as it has been written. */
  entryCrc(): number {
    return crc32(this.#view, this.#entryStart, this.#used, this.#crc);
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
    this.#crc = this.entryCrc();
    this.#hasher.update(bytes);
    this.file.write(bytes);
    this.#flushed += this.#used;
    this.#used = 0;
    this.#entryStart = 0;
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
