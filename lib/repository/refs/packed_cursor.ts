// Reads the records of a `packed-refs` file, in memory or in place.
import { decodeHex } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { decodeExactly } from "../../core/text.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { RefCursor } from "./cursor.ts";

const TAB = 0x09;
const LINE_FEED = 0x0a;
const SPACE = 0x20;
/** Starts a line that holds the peeled ID of the record before it. */
const CARET = 0x5e;

/** The bytes that are read around one step of a search, and for one stretch of a listing. */
const BYTES_PER_PROBE = 2 ** 11;
const BYTES_PER_STRETCH = 2 ** 16;

/** Stands on one record of a `packed-refs` file at a time. */
export class PackedCursor extends RefCursor implements Disposable {
  /** The offset in the file of the next record. */
  offset = 0;
  readonly #source: ByteSource;
  readonly #peeledId: Uint8Array;
  #buffer: Uint8Array = new Uint8Array(0);
  /** The part of the file that is in memory, and its offset. */
  #window: Uint8Array;
  #windowStart = 0;
  /** A record that starts in the window, and before this offset, also ends in it. */
  #wholeUntil: number;

  /** `content` is all of the source, if that is in memory. */
  constructor(source: ByteSource, idLength: number, content: Uint8Array = new Uint8Array(0)) {
    super(idLength);
    this.#peeledId = new Uint8Array(idLength);
    this.#source = source;
    this.#window = content;
    this.#wholeUntil = content.length;
  }

  /** Moves past the header, if there is one, and returns its traits. Throws if the file is cut. */
  readHeader(): string[] {
    const { size } = this.#source;
    if (size === 0) return [];
    if (this.#byteAt(size - 1) !== LINE_FEED) throw this.#syntaxError(this.#lineStart(size));
    const line = this.#lineAt(0);
    const traits = /^# pack-refs with:(.*)/s.exec(decodeExactly(line))?.[1];
    if (traits !== undefined) this.offset = line.length + 1;
    return traits?.split(" ") ?? [];
  }

  seek(name: Uint8Array): void {
    let low = this.offset;
    let high = this.#source.size;
    while (low < high) {
      let start = this.#lineStart(Math.floor((low + high) / 2));
      if (start > low && this.#byteAt(start) === CARET) start = this.#lineStart(start - 1);
      this.offset = start;
      this.next();
      if (this.compareName(name) < 0) low = this.offset;
      else high = start;
    }
    this.offset = low;
  }

  next(): boolean {
    const { offset, id } = this;
    if (offset < this.#windowStart || offset >= this.#wholeUntil) {
      if (offset >= this.#source.size) return false;
      this.#loadRecordAt(offset);
    }

    const window = this.#window;
    const start = offset - this.#windowStart;
    const gap = start + 2 * id.length;
    const hasId = decodeHex(window, start, id, 0, id.length);
    const hasName = (window[gap] === SPACE || window[gap] === TAB) && window[gap + 1] !== LINE_FEED;
    if (!hasId || !hasName) throw this.#syntaxError(offset);
    let end = gap + 1;
    while (end < window.length && window[end] !== LINE_FEED) end++;
    this.setName(window, gap + 1, end);
    this.offset = this.#windowStart + this.#readPeeled(end + 1);
    return true;
  }

  [Symbol.dispose](): void {
    this.#source.close?.();
  }

  /** Reads the line of a peeled ID, if one starts at `at` in the window. Returns where it ends. */
  #readPeeled(at: number): number {
    const window = this.#window;
    this.peeled = undefined;
    if (at >= window.length || window[at] !== CARET) return at;
    const peeled = this.#peeledId;
    const end = at + 1 + 2 * peeled.length;
    const isSound = decodeHex(window, at + 1, peeled, 0, peeled.length) &&
      window[end] === LINE_FEED;
    if (!isSound) throw this.#syntaxError(this.#windowStart + at);
    this.peeled = peeled;
    return end + 1;
  }

  /** Moves the window so that it holds all of the record at an offset, however long that is. */
  #loadRecordAt(offset: number): void {
    let length = BYTES_PER_STRETCH;
    do {
      this.#load(offset, length);
      length *= 2;
    } while (this.#wholeUntil <= offset);
  }

  #load(offset: number, wanted: number): void {
    const { size } = this.#source;
    const length = Math.min(wanted, size - offset);
    this.#buffer = withRoom(this.#buffer, length);
    this.#window = readFullySync(this.#source, this.#buffer.subarray(0, length), offset);
    this.#windowStart = offset;
    this.#wholeUntil = offset + length === size ? size : offset + lastRecordStart(this.#window);
  }

  #byteAt(offset: number): number {
    if (offset < this.#windowStart || offset >= this.#windowStart + this.#window.length) {
      this.#load(Math.max(0, offset - BYTES_PER_PROBE / 2), BYTES_PER_PROBE);
    }
    return this.#window[offset - this.#windowStart];
  }

  #lineStart(offset: number): number {
    let start = offset;
    while (start > 0 && this.#byteAt(start - 1) !== LINE_FEED) start--;
    return start;
  }

  /** Reads the line at an offset without its line feed, but no more than one probe's worth. */
  #lineAt(offset: number): Uint8Array {
    const length = Math.min(BYTES_PER_PROBE, this.#source.size - offset);
    const bytes = readFullySync(this.#source, new Uint8Array(length), offset);
    const end = bytes.indexOf(LINE_FEED);
    return end < 0 ? bytes : bytes.subarray(0, end);
  }

  #syntaxError(offset: number): CorruptFileError {
    const line = decodeExactly(this.#lineAt(offset)).slice(0, 120).toWellFormed();
    const expected = `${2 * this.id.length} hex digits, a space, a name and a line feed`;
    const file = this.#source.name;
    return corruption("packed-refs-syntax", { file }, `found "${line}", expected ${expected}`);
  }
}

/** Finds the last line that is seen to start a record, or gives 0. */
function lastRecordStart(bytes: Uint8Array): number {
  let at = bytes.length - 1;
  while (at > 0 && (bytes[at - 1] !== LINE_FEED || bytes[at] === CARET)) at--;
  return at;
}
