// What it takes to pass over stored refs as bytes, with no string or object for each.
import { toHex } from "../../core/bytes.ts";
import { COSTLY_ITEMS_PER_STEP, type Steps } from "../../core/steps.ts";
import { decodeExactly } from "../../core/text.ts";
import type { RecordVisitor, RefRecord } from "./backend.ts";

const SPACE = 0x20;
const DOT = 0x2e;
const DELETE = 0x7f;

// The kinds of byte in a name. Any other byte is of kind 0, and is allowed anywhere.
const SEPARATOR = 1;
const UNUSUAL = 2;
const BYTE_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if ("./".includes(character)) return SEPARATOR;
  return byte <= SPACE || byte >= DELETE || "~^:?*[\\{".includes(character) ? UNUSUAL : 0;
});

/** Stands on one of some sorted records at a time. Moving on overwrites its name and IDs. */
export abstract class RefCursor {
  readonly id: Uint8Array;
  /** The object that a tag peels to, where that is recorded. */
  peeled: Uint8Array | undefined;
  /** The array that holds the name, and where it lies there. */
  #bytes: Uint8Array = new Uint8Array(0);
  #nameStart = 0;
  #nameEnd = 0;

  constructor(idLength: number) {
    this.id = new Uint8Array(idLength);
  }

  /** Skips the records whose names are below `name`. Call it before the first `next`. */
  abstract seek(name: Uint8Array): void;

  /** Moves to the next record, and tells whether there was one. */
  abstract next(): boolean;

  /** The name, as `decodeExactly` gives it. */
  get name(): string {
    return decodeExactly(this.nameBytes());
  }

  /** Returns a view of the name, which is valid until the cursor moves. */
  nameBytes(): Uint8Array {
    return this.#bytes.subarray(this.#nameStart, this.#nameEnd);
  }

  /** Spells out the name and the IDs. */
  toRef(): { name: string; id: string; peeled?: string } {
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

  /** Returns the record of a name, if there is one. */
  find(name: Uint8Array): RefRecord | undefined {
    this.seek(name);
    return this.next() && this.compareName(name) === 0 ? this.toRecord() : undefined;
  }

  /** Visits the records whose names start with a prefix. Only those that are not plain are spelled out. */
  *scan(prefix: Uint8Array, visit: RecordVisitor): Steps<void> {
    this.seek(prefix);
    while (this.#visitSome(prefix, visit)) yield;
  }

  protected toRecord(): RefRecord {
    return this.toRef();
  }

  /** Tells whether the name is ASCII and certainly valid, and the ID certainly not all zeros. */
  protected isPlain(): boolean {
    const { id } = this;
    const hasId = (id[0] | id[1] | id[2] | id[3]) !== 0;
    return hasId && isPlainName(this.#bytes, this.#nameStart, this.#nameEnd);
  }

  protected setName(bytes: Uint8Array, start: number, end: number): void {
    this.#bytes = bytes;
    this.#nameStart = start;
    this.#nameEnd = end;
  }

  /** Visits one step's worth of records, and tells whether more may start with the prefix. */
  #visitSome(prefix: Uint8Array, visit: RecordVisitor): boolean {
    for (let count = 0; count < COSTLY_ITEMS_PER_STEP; count++) {
      if (!this.next() || !this.startsWith(prefix)) return false;
      visit(this.isPlain() ? this : this.toRecord());
    }
    return true;
  }

  /** Orders the first `length` bytes of the name and of another. */
  #compareStart(other: Uint8Array, length: number): number {
    const bytes = this.#bytes;
    const start = this.#nameStart;
    for (let i = 0; i < length; i++) {
      if (bytes[start + i] !== other[i]) return bytes[start + i] - other[i];
    }
    return 0;
  }
}

/**
 * Tells whether a name has nothing that a rule for names is about: no unusual byte, no separator at
 * either end or beside another, and nothing that starts like ".lock".
 */
function isPlainName(bytes: Uint8Array, start: number, end: number): boolean {
  let doubts = 0;
  let previous = SEPARATOR;
  for (let at = start; at < end; at++) {
    const kind = BYTE_KINDS[bytes[at]];
    doubts |= kind & (previous | UNUSUAL);
    if (bytes[at] === DOT && bytes[at + 1] === 0x6c && bytes[at + 2] === 0x6f) return false;
    previous = kind;
  }
  return (doubts | previous) === 0;
}
