// Reads pack entries as they are stored, and checks their CRC-32s.
import { crc32 } from "../../core/crc32.ts";
import { PackCursor } from "./cursor.ts";
import type { PackEntries } from "./entries.ts";
import { PackWindow, type WindowShape } from "./window.ts";

/** The most that is read of an entry at once. */
const PIECE_SIZE = 2 ** 17;

/** Suits reading in stored order, with some leaps to a delta's base and back. */
const MOSTLY_IN_ORDER: WindowShape = { blockSize: 2 ** 15, blockCount: 32 };

/** Reads one entry after another, each in pieces, so that its size does not matter. */
export class EntryReader {
  readonly #window = new PackWindow(MOSTLY_IN_ORDER);
  /** Has the header of the entry under way. */
  readonly cursor: PackCursor = new PackCursor(this.#window);
  /** Whether the entry has been read to its end, and found intact. */
  isDone = true;
  #entries!: PackEntries;
  #packPosition = 0;
  /** The offset of the next piece. */
  #next = 0;
  #crc = 0;

  /** Moves to an entry, and reads its header. */
  start(entries: PackEntries, packPosition: number): void {
    this.#entries = entries;
    this.#packPosition = packPosition;
    this.#next = entries.offsetOf(packPosition);
    this.#crc = 0;
    this.isDone = false;
    this.cursor.seek(entries.pack, this.#next);
  }

  /**
   * Yields the entry's compressed data in pieces that are lent. Throws in place of the last piece if
   * the entry's CRC-32 is wrong.
   */
  *pieces(): Generator<Uint8Array> {
    const window = this.#window;
    for (let from = this.cursor.dataOffset; !this.isDone; from = this.#next) {
      this.checkPiece();
      yield window.bytes.subarray(from - window.origin, this.#next - window.origin);
    }
  }

  /** Reads the next piece. If that is the last, throws unless the entry's CRC-32 is right. */
  checkPiece(): void {
    const entries = this.#entries;
    const { pack } = entries;
    const end = entries.offsetOf(this.#packPosition + 1);
    if (end <= this.cursor.dataOffset || end > pack.dataEnd) {
      throw entries.failedCrc(this.#packPosition);
    }
    const length = Math.min(end - this.#next, PIECE_SIZE);
    const at = this.#window.cover(pack, this.#next, length);
    this.#crc = crc32(this.#window.view, at, at + length, this.#crc);
    this.#next += length;
    if (this.#next < end) return;
    entries.requireCrc(this.#packPosition, this.#crc);
    this.isDone = true;
  }
}
