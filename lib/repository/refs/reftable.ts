// Reads the refs of one reftable file.
// https://git-scm.com/docs/reftable/2.55.0
import {
  concatBytes,
  decodeText,
  equalBytes,
  readUint32,
  toHex,
  viewOf,
} from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { crc32 } from "../../core/crc32.ts";
import { corruption } from "../../core/errors.ts";
import { MAX_NAME_EXPANSION } from "../../core/limits.ts";
import { COSTLY_ITEMS_PER_STEP, type Steps } from "../../core/steps.ts";
import { compareNames, decodeExactly } from "../../core/text.ts";
import type { RefBackend, RefRecord } from "./backend.ts";

const V1_HEADER_SIZE = 24;
/** Version 2 adds the name of the hash to the header. */
const V2_HEADER_SIZE = 28;
/** The bytes that follow the footer's copy of the header: five positions and a CRC-32. */
const FOOTER_EXTRA = 44;

const REF_BLOCK = "r";
/** The types of index, object and log blocks. */
const OTHER_BLOCKS = "iog";
/** A block starts with a byte for its type and three for its length. */
const BLOCK_HEADER_SIZE = 4;
const UINT24_MASK = 0xffffff;
/** A block ends with the offsets of its restart points, and then their count. */
const RESTART_OFFSET_SIZE = 3;
const RESTART_COUNT_SIZE = 2;

// The types of a record's value.
const DELETION = 0;
const ONE_ID = 1;
const TWO_IDS = 2;
const SYMBOLIC = 3;

/** Where a block's records lie. */
interface Block {
  readonly start: number;
  readonly end: number;
}

/** The refs of one table. A deletion is a record with a name alone. */
export class Reftable implements RefBackend {
  readonly #file: string;
  readonly #bytes: Uint8Array;
  readonly #idLength: number;
  readonly #blocks: Block[];
  #at = 0;
  #end = 0;

  constructor(file: string, bytes: Uint8Array, idLength: number) {
    this.#file = file;
    this.#bytes = bytes;
    this.#idLength = idLength;
    const headerSize = this.#checkHeader();
    this.#blocks = this.#findBlocks(headerSize, bytes.length - headerSize - FOOTER_EXTRA);
  }

  read(name: string): RefRecord | undefined {
    const [record] = this.#recordsFrom(name);
    return record?.name === name ? record : undefined;
  }

  *scan(prefix: string, visit: (record: RefRecord) => void): Steps<void> {
    let count = 0;
    for (const record of this.#recordsFrom(prefix)) {
      if (!record.name.startsWith(prefix)) break;
      visit(record);
      count++;
      if (count % COSTLY_ITEMS_PER_STEP === 0) yield;
    }
  }

  fileOf(): string {
    return this.#file;
  }

  /** Checks the header and the footer, and returns the header's size. */
  #checkHeader(): number {
    const bytes = this.#bytes;
    if (decodeText(bytes.subarray(0, 4)) !== "REFT") {
      this.#refuse(0, 'it does not start with "REFT"');
    }
    const version = bytes[4];
    const headerSize = version === 1 ? V1_HEADER_SIZE : V2_HEADER_SIZE;
    if (version !== 1 && version !== 2) this.#refuse(4, `version is ${version}, expected 1 or 2`);

    const footer = bytes.length - headerSize - FOOTER_EXTRA;
    const copy = bytes.subarray(footer, -FOOTER_EXTRA);
    if (footer < headerSize || !equalBytes(bytes.subarray(0, headerSize), copy)) {
      this.#refuse(Math.max(0, footer), "the footer does not repeat the header; is it cut short?");
    }
    const crcAt = bytes.length - 4;
    if (crc32(viewOf(bytes), footer, crcAt) !== readUint32(bytes, crcAt)) {
      this.#refuse(crcAt, "the footer does not match its CRC-32");
    }

    const hash = version === 1
      ? "sha1"
      : decodeText(bytes.subarray(V1_HEADER_SIZE, V2_HEADER_SIZE));
    const wanted = this.#idLength === 20 ? "sha1" : "s256";
    if (hash !== wanted) this.#refuse(4, `hash is "${hash}", expected "${wanted}"`);
    return headerSize;
  }

  /**
   * Finds the ref blocks. They come first in the file, and each one's header leads to the next, so
   * the index is not needed.
   */
  #findBlocks(headerSize: number, footer: number): Block[] {
    const bytes = this.#bytes;
    const blockSize = readUint32(bytes, 4) & UINT24_MASK;
    const blocks: Block[] = [];
    // The first block's length counts the file's header too, so its base is 0.
    let base = 0;
    let at = headerSize;
    while (at + BLOCK_HEADER_SIZE <= footer) {
      const type = String.fromCharCode(bytes[at]);
      if (OTHER_BLOCKS.includes(type)) break;
      if (type !== REF_BLOCK) this.#refuse(at, "unknown block type");

      const start = at + BLOCK_HEADER_SIZE;
      const limit = base + (readUint32(bytes, at) & UINT24_MASK);
      const countAt = limit - RESTART_COUNT_SIZE;
      if (countAt < start || limit > footer) this.#refuse(at, "a block's length is out of range");
      const restartCount = (bytes[countAt] << 8) | bytes[countAt + 1];
      const end = countAt - RESTART_OFFSET_SIZE * restartCount;
      if (end <= start) this.#refuse(countAt, "a block has no room for records");
      blocks.push({ start, end });

      const isPadded = bytes[limit] === 0;
      base = isPadded ? Math.max(limit, base + blockSize) : limit;
      at = base;
    }
    return blocks;
  }

  /** Yields the records whose names are not below `name`, in order. */
  *#recordsFrom(name: string): Generator<RefRecord> {
    let low = 0;
    let high = this.#blocks.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      const [first] = this.#recordsOf(this.#blocks[middle]);
      if (compareNames(first.name, name) <= 0) low = middle;
      else high = middle;
    }
    for (const block of this.#blocks.slice(low)) {
      for (const record of this.#recordsOf(block)) {
        if (compareNames(record.name, name) >= 0) yield record;
      }
    }
  }

  /** Yields a block's records. Each stores only the end of its name that differs from the last. */
  *#recordsOf({ start, end }: Block): Generator<RefRecord> {
    let name: Uint8Array = new Uint8Array(0);
    let room = MAX_NAME_EXPANSION * (end - start);
    this.#at = start;
    this.#end = end;
    while (this.#at < end) {
      const prefixLength = this.#varint();
      const suffixAndType = this.#varint();
      if (prefixLength > name.length) {
        this.#refuse(this.#at, "a name shares more than the last one has");
      }
      name = concatBytes([
        name.subarray(0, prefixLength),
        this.#take(Math.floor(suffixAndType / 8)),
      ]);
      room -= name.length;
      if (room < 0) {
        const reason =
          `a block's names expand past the limit of ${MAX_NAME_EXPANSION} times its size`;
        this.#refuse(start, reason, "limit");
      }
      this.#varint(); // The update index, which only writers need.
      const record = this.#value(decodeExactly(name), suffixAndType % 8);
      const next = this.#at;
      yield record;
      // Another call may have read this table in the meantime.
      this.#at = next;
      this.#end = end;
    }
  }

  #value(name: string, type: number): RefRecord {
    if (type === DELETION) return { name };
    if (type === SYMBOLIC) return { name, target: decodeExactly(this.#take(this.#varint())) };
    if (type !== ONE_ID && type !== TWO_IDS) this.#refuse(this.#at, `unknown value type ${type}`);
    const id = toHex(this.#take(this.#idLength));
    return type === ONE_ID ? { name, id } : { name, id, peeled: toHex(this.#take(this.#idLength)) };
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

  #take(length: number): Uint8Array {
    return this.#bytes.subarray(this.#skip(length), this.#at);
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
