// Reads the header and the compressed data of pack entries.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { crc32 } from "../../core/crc32.ts";
import { MalformedError } from "../../core/errors.ts";
import { MAX_OBJECT_SIZE } from "../../core/limits.ts";
import { tooLarge } from "../object.ts";
import { inflateWhole, MAX_COMPRESSION_RATIO } from "../zlib/inflate.ts";
import { type Pack, PACK_HEADER_SIZE } from "./pack.ts";
import { PackWindow, type WindowShape } from "./window.ts";

/** The type of an entry that is a delta on the entry at an offset. */
export const OFFSET_DELTA = 6;
/** The type of an entry that is a delta on the object with an ID. */
export const REF_DELTA = 7;
const RESERVED_TYPE = 5;

/** In a byte of a variable-length number, says that another byte follows. */
const MORE_BYTES = 0x80;

/** The most bytes that an entry's type and size take. */
const MAX_TYPE_AND_SIZE = 10;
/** The most bytes of an entry's header: the type and size, and a base's offset or SHA-256 ID. */
const MAX_ENTRY_HEADER = MAX_TYPE_AND_SIZE + 32;

/** The most that is read at once of an entry whose length is unknown, or that is merely checked. */
const PIECE_SIZE = 2 ** 16;

/** The window for reading entries in the order that they are stored. */
const IN_ORDER: WindowShape = { blockSize: 2 ** 17, blockCount: 1 };

/** Reads single entries of packs. */
export class PackCursor {
  /** The entry's type: an object type, {@linkcode OFFSET_DELTA} or {@linkcode REF_DELTA}. */
  type = 0;
  /** The inflated size of the entry's object or delta. */
  size = 0;
  /** Where the entry starts. */
  offset = 0;
  /** Where the entry's compressed data starts. */
  dataOffset = 0;
  /** Where a delta's base starts, or -1 for a whole object. */
  baseOffset = -1;
  #pack!: Pack;
  readonly #window: PackWindow;

  /** Cursors may share a window, and so the blocks that it has read. */
  constructor(window: PackWindow = new PackWindow(IN_ORDER)) {
    this.#window = window;
  }

  /** Moves to an entry and reads its header. */
  seek(pack: Pack, offset: number): void {
    this.#pack = pack;
    if (!(offset >= PACK_HEADER_SIZE && offset < pack.dataEnd)) {
      // Opening the pack first reports the likelier cause: that it is cut short.
      throw pack.corrupt(offset, `no entry can start here, in ${pack.source.size} bytes of pack`);
    }
    this.offset = offset;
    let at = this.#window.cover(pack, offset, MAX_ENTRY_HEADER);
    const bytes = this.#window.bytes;

    // The first byte has three bits of type and four of size. Each further one has seven of size.
    const limit = at + MAX_TYPE_AND_SIZE;
    let byte = bytes[at];
    at++;
    let size = byte & 15;
    this.type = byte >> 4 & 7;
    for (let unit = 16; byte & MORE_BYTES && at < limit; unit *= 128) {
      byte = bytes[at];
      at++;
      size += (byte & 127) * unit;
    }
    if (this.type === 0 || this.type === RESERVED_TYPE || byte & MORE_BYTES) {
      throw pack.corrupt(offset, "the entry has an invalid type or size");
    }

    this.size = size;
    this.baseOffset = -1;
    if (this.type >= OFFSET_DELTA) at = this.#readBase(at);
    this.dataOffset = this.#window.origin + at;
    if (this.dataOffset >= pack.dataEnd) throw pack.corrupt(offset, "the entry is cut short");
  }

  /** Returns the entry's size. Throws if the pack cannot hold that much, or memory should not. */
  checkedSize(): number {
    if (this.size > (this.#pack.dataEnd - this.dataOffset) * MAX_COMPRESSION_RATIO) {
      throw this.#pack.corrupt(this.offset, `the pack is too short for ${this.size} bytes`);
    }
    return checkObjectSize(this.#pack, this.offset, this.size);
  }

  /**
   * Inflates the entry into an array of its size, and returns where the entry ends. For
   * `sparesMemory`, see `inflateWhole`.
   */
  inflate(output: Uint8Array, sparesMemory = false): number {
    const { dataOffset } = this;
    const window = this.#window;
    const available = this.#pack.dataEnd - dataOffset;
    try {
      // The compressed length is not stored, so guess, and read more while that proves too little.
      const guess = Math.max(Math.min(output.length, PIECE_SIZE), output.length / 2) + 64;
      for (let length = Math.ceil(guess);; length *= 2) {
        const at = window.cover(this.#pack, dataOffset, length);
        const consumedTo = inflateWhole(window.bytes, at, window.end, output, sparesMemory);
        if (consumedTo >= 0) return window.origin + consumedTo;
        length = window.end - at;
        if (length >= available || length > 2 * MAX_OBJECT_SIZE) {
          throw new MalformedError("the compressed data is cut short");
        }
      }
    } catch (error) {
      throw this.locate(error);
    }
  }

  /** Checks the entry, which ends at `end`, against the CRC-32 at its position in the index. */
  checkCrc(
    end: number,
    position: number,
    expected: number | undefined = this.#pack.index.crcAt(position),
  ): void {
    if (expected === undefined) return;
    const window = this.#window;
    const last = Math.min(end, this.#pack.dataEnd);
    let crc = 0;
    for (let from = this.offset; from < last; from += PIECE_SIZE) {
      const length = Math.min(last - from, PIECE_SIZE);
      const at = window.cover(this.#pack, from, length);
      crc = crc32(window.view, at, at + length, crc);
    }
    if (crc !== expected) throw this.#pack.failedCrc(this.offset, position);
  }

  /** Adds the entry's location to a parser's error. Other errors are returned as they are. */
  locate(error: unknown): unknown {
    return error instanceof MalformedError ? this.#pack.corrupt(this.offset, error.message) : error;
  }

  /** Reads a delta's base from the window into `baseOffset`, and returns where that field ends. */
  #readBase(at: number): number {
    const bytes = this.#window.bytes;
    const pack = this.#pack;
    if (this.type === REF_DELTA) {
      const position = pack.index.ids.find(bytes, at);
      if (position < 0) throw pack.corrupt(this.offset, "the delta's base is not in this pack");
      this.baseOffset = pack.index.offsetAt(position);
      return at + pack.index.idLength;
    }
    let byte = bytes[at];
    at++;
    let distance = byte & 127;
    while (byte & MORE_BYTES && distance < this.offset) {
      byte = bytes[at];
      at++;
      distance = (distance + 1) * 128 + (byte & 127);
    }
    this.baseOffset = this.offset - distance;
    if (distance === 0 || this.baseOffset < PACK_HEADER_SIZE) {
      throw pack.corrupt(this.offset, "the delta's base lies outside the entries before it");
    }
    return at;
  }
}

/** Returns an object's size, or throws if it is too large to hold in memory. */
export function checkObjectSize(pack: Pack, offset: number, size: number): number {
  if (size <= MAX_OBJECT_SIZE) return size;
  throw tooLarge({ file: pack.pathOf(".pack"), offset }, size);
}
