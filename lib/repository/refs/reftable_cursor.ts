// Reads the records in the ref blocks of a reftable.
import { copyBytes } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { withRoom } from "../../core/columns.ts";
import { corruption } from "../../core/errors.ts";
import { MAX_NAME_EXPANSION } from "../../core/limits.ts";
import { decodeExactly } from "../../core/text.ts";
import type { RefRecord } from "./backend.ts";
import { RefCursor } from "./cursor.ts";

// The types of a record's value.
const DELETION = 0;
const ONE_ID = 1;
const TWO_IDS = 2;
const SYMBOLIC = 3;

/** Where a block's records lie. */
export interface Block {
  readonly start: number;
  readonly end: number;
}

/** Stands on one record of a reftable at a time. */
export class ReftableCursor extends RefCursor {
  readonly #file: string;
  readonly #bytes: Uint8Array;
  readonly #blocks: readonly Block[];
  readonly #peeledId: Uint8Array;
  /** Records with a lower name than this are skipped. */
  #lowest: Uint8Array = new Uint8Array(0);
  #block = 0;
  /** The offsets of the next record, and of the block's end. */
  #at = 0;
  #end = 0;
  /** The bytes that the rest of the block's names may still expand to. */
  #room = 0;
  #name: Uint8Array = new Uint8Array(64);
  #nameLength = 0;
  #type = DELETION;
  #target: string | undefined;

  constructor(file: string, bytes: Uint8Array, blocks: readonly Block[], idLength: number) {
    super(idLength);
    this.#file = file;
    this.#bytes = bytes;
    this.#blocks = blocks;
    this.#peeledId = new Uint8Array(idLength);
    this.#enter(0);
  }

  seek(name: Uint8Array): void {
    let low = 0;
    let high = this.#blocks.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      this.#enter(middle);
      this.#readRecord();
      if (this.compareName(name) <= 0) low = middle;
      else high = middle;
    }
    this.#enter(low);
    this.#lowest = name;
  }

  next(): boolean {
    do {
      if (this.#at === this.#end) this.#enter(this.#block + 1);
      if (this.#block >= this.#blocks.length) return false;
      this.#readRecord();
    } while (this.compareName(this.#lowest) < 0);
    return true;
  }

  protected override toRecord(): RefRecord {
    if (this.#type === DELETION) return { name: this.name };
    return this.#type === SYMBOLIC ? { name: this.name, target: this.#target } : this.toRef();
  }

  protected override isPlain(): boolean {
    return (this.#type === ONE_ID || this.#type === TWO_IDS) && super.isPlain();
  }

  /** Moves before the first record of a block, or past the last block. */
  #enter(block: number): void {
    const { start, end } = this.#blocks[block] ?? { start: 0, end: 0 };
    this.#block = block;
    this.#at = start;
    this.#end = end;
    this.#room = MAX_NAME_EXPANSION * (end - start);
    this.#nameLength = 0;
  }

  #readRecord(): void {
    const prefixLength = this.#varint();
    const suffixAndType = this.#varint();
    this.#readName(prefixLength, Math.floor(suffixAndType / 8));
    this.#varint(); // The update index, which only writers need.
    this.#readValue(suffixAndType % 8);
  }

  /** Reads a name, of which a record stores only the end that differs from the last one. */
  #readName(prefixLength: number, suffixLength: number): void {
    if (prefixLength > this.#nameLength) {
      this.#refuse(this.#at, "a name shares more than the last one has");
    }
    const suffix = this.#skip(suffixLength);
    this.#nameLength = prefixLength + suffixLength;
    this.#room -= this.#nameLength;
    if (this.#room < 0) {
      const reason =
        `a block's names expand past the limit of ${MAX_NAME_EXPANSION} times its size`;
      this.#refuse(this.#blocks[this.#block].start, reason, "limit");
    }
    this.#name = withRoom(this.#name, this.#nameLength);
    copyBytes(this.#bytes, suffix, this.#name, prefixLength, suffixLength);
    this.setName(this.#name, 0, this.#nameLength);
  }

  #readValue(type: number): void {
    if (type > SYMBOLIC) this.#refuse(this.#at, `unknown value type ${type}`);
    this.#type = type;
    if (type === SYMBOLIC) {
      this.#target = decodeExactly(this.#bytes.subarray(this.#skip(this.#varint()), this.#at));
    } else if (type !== DELETION) {
      this.#readId(this.id);
      this.peeled = type === TWO_IDS ? this.#readId(this.#peeledId) : undefined;
    }
  }

  #readId(target: Uint8Array): Uint8Array {
    copyBytes(this.#bytes, this.#skip(target.length), target, 0, target.length);
    return target;
  }

  #varint(): number {
    let value = -1;
    let byte;
    do {
      byte = this.#bytes[this.#skip(1)];
      value = (value + 1) * 128 + (byte & 0x7f);
    } while (byte > 0x7f);
    return value;
  }

  /** Moves past `length` bytes of the block, and returns where they start. */
  #skip(length: number): number {
    if (!(length <= this.#end - this.#at)) this.#refuse(this.#at, "a record runs past its block");
    const start = this.#at;
    this.#at += length;
    return start;
  }

  #refuse(offset: number, reason: string, code: Code = "reftable"): never {
    throw corruption(code, { file: this.#file, offset }, reason);
  }
}
