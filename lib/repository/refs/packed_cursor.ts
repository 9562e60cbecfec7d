// Reads the records of a `packed-refs` file as bytes, with no string or object for each.
import { decodeHex, toHex } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { decodeExactly } from "../../core/text.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";

const TAB = 0x09;
const LINE_FEED = 0x0a;
const SPACE = 0x20;
const DOT = 0x2e;
/** Starts a line that holds the peeled ID of the record before it. */
const CARET = 0x5e;

/** The bytes that are read around one step of a search, and for one stretch of a listing. */
const BYTES_PER_PROBE = 2 ** 11;
const BYTES_PER_STRETCH = 2 ** 16;

// The kinds of byte in a name. Any other byte is of kind 0, and is allowed anywhere.
const SEPARATOR = 1;
const UNUSUAL = 2;
const BYTE_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if ("./".includes(character)) return SEPARATOR;
  return byte <= SPACE || byte >= 0x7f || "~^:?*[\\{".includes(character) ? UNUSUAL : 0;
});

/** Stands on one record of a `packed-refs` file at a time. Moving on overwrites its IDs. */
export class PackedCursor implements Disposable {
  readonly id: Uint8Array;
  /** The object that a tag peels to, where that is recorded. */
  peeled: Uint8Array | undefined;
  /** Whether the name is ASCII and certainly valid, and the ID certainly not all zeros. */
  isPlain = false;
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
  /** Where the name lies in the window. */
  #nameStart = 0;
  #nameEnd = 0;

  /** `content` is all of the source, if that is in memory. */
  constructor(source: ByteSource, idLength: number, content: Uint8Array = new Uint8Array(0)) {
    this.id = new Uint8Array(idLength);
    this.#peeledId = new Uint8Array(idLength);
    this.#source = source;
    this.#window = content;
    this.#wholeUntil = content.length;
  }

  /** The name, as `decodeExactly` gives it. */
  get name(): string {
    return decodeExactly(this.nameBytes());
  }

  /** Returns a view of the name, which is valid until the cursor moves. */
  nameBytes(): Uint8Array {
    return this.#window.subarray(this.#nameStart, this.#nameEnd);
  }

  /** Spells the record out. */
  toRecord(): { name: string; id: string; peeled?: string } {
    const { name, peeled } = this;
    const id = this.id.toHex();
    return peeled === undefined ? { name, id } : { name, id, peeled: toHex(peeled) };
  }

  /** Orders the record's name against another: negative, zero or positive. */
  compareName(other: Uint8Array): number {
    const length = this.#nameEnd - this.#nameStart;
    return this.#compareStart(other, Math.min(length, other.length)) || length - other.length;
  }

  startsWith(prefix: Uint8Array): boolean {
    const fits = prefix.length <= this.#nameEnd - this.#nameStart;
    return fits && this.#compareStart(prefix, prefix.length) === 0;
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

  /** Skips, by binary search, the records whose names are below `name`. */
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

  /** Moves to the next record, and tells whether there was one. */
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
    this.isPlain = this.#readName(gap + 1) && (id[0] | id[1] | id[2] | id[3]) !== 0;
    this.offset = this.#windowStart + this.#readPeeled(this.#nameEnd + 1);
    return true;
  }

  [Symbol.dispose](): void {
    this.#source.close?.();
  }

  /** Finds the end of a name, and tells whether it has nothing that a rule for names is about. */
  #readName(start: number): boolean {
    const window = this.#window;
    let doubts = 0;
    let previous = SEPARATOR;
    let at = start;
    for (; at < window.length && window[at] !== LINE_FEED; at++) {
      const kind = BYTE_KINDS[window[at]];
      doubts |= kind & (previous | UNUSUAL);
      if (window[at] === DOT && mayBeLockSuffix(window, at)) doubts |= UNUSUAL;
      previous = kind;
    }
    this.#nameStart = start;
    this.#nameEnd = at;
    return (doubts | previous) === 0;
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

  /** Orders the first `length` bytes of the name and of another. */
  #compareStart(other: Uint8Array, length: number): number {
    const window = this.#window;
    const start = this.#nameStart;
    for (let i = 0; i < length; i++) {
      if (window[start + i] !== other[i]) return window[start + i] - other[i];
    }
    return 0;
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

/** Tells whether the dot at `at` is followed by "lo", as in ".lock". */
function mayBeLockSuffix(bytes: Uint8Array, at: number): boolean {
  return bytes[at + 1] === 0x6c && bytes[at + 2] === 0x6f;
}

/** Finds the last line that is seen to start a record, or gives 0. */
function lastRecordStart(bytes: Uint8Array): number {
  let at = bytes.length - 1;
  while (at > 0 && (bytes[at - 1] !== LINE_FEED || bytes[at] === CARET)) at--;
  return at;
}
