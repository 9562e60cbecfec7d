// Writes the instructions of a delta.
// https://git-scm.com/docs/gitformat-pack/2.55.0#_deltified_representation
import { copyBytes } from "../../../core/bytes.ts";
import { withRoom } from "../../../core/columns.ts";
import { COPY_FLAG } from "../delta.ts";

/** The most bytes that one instruction inserts. */
const MAX_INSERT = 127;
/** The longest copy that every version of Git reads. */
const MAX_COPY = 0x10000;

/** Collects the instructions of one delta after another, in the same buffer. */
export class DeltaWriter {
  bytes: Uint8Array = new Uint8Array(1024);
  length = 0;

  /** Drops what has been written, and starts a new delta. */
  start(baseSize: number, resultSize: number): void {
    this.length = 0;
    this.#writeSize(baseSize);
    this.#writeSize(resultSize);
  }

  insert(source: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at += MAX_INSERT) {
      const count = Math.min(end - at, MAX_INSERT);
      this.bytes = withRoom(this.bytes, this.length + 1 + count);
      this.#writeByte(count);
      copyBytes(source, at, this.bytes, this.length, count);
      this.length += count;
    }
  }

  copy(start: number, length: number): void {
    for (let from = start; from < start + length; from += MAX_COPY) {
      const count = Math.min(start + length - from, MAX_COPY);
      this.bytes = withRoom(this.bytes, this.length + 7);
      const instruction = this.length;
      this.#writeByte(COPY_FLAG);
      // Four bytes of offset and two of length follow, less those that are zero.
      for (let field = 0; field < 6; field++) {
        const byte = (field < 4 ? from >>> 8 * field : count >>> 8 * (field - 4)) & 255;
        if (byte === 0) continue;
        this.bytes[instruction] |= 1 << field;
        this.#writeByte(byte);
      }
    }
  }

  #writeSize(size: number): void {
    for (; size > 127; size >>>= 7) this.#writeByte(size | 0x80);
    this.#writeByte(size);
  }

  /** Appends a byte, for which there must be room. */
  #writeByte(byte: number): void {
    this.bytes[this.length] = byte;
    this.length++;
  }
}
