// One reftable file: https://git-scm.com/docs/reftable
import {
  concatBytes,
  decodeText,
  equalBytes,
  readUint32,
  toHex,
  viewOf,
} from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { corruption } from "../../core/errors.ts";
import { MAX_NAME_EXPANSION } from "../../core/limits.ts";
import { compareNames, decodeExactly } from "../../core/text.ts";
import { crc32 } from "../../objects/zlib/crc32.ts";
import type { RefBackend, RefRecord } from "./backend.ts";

const REF_BLOCK = 0x72;
const BLOCK_HEADER_SIZE = 4;
/** Five positions and a CRC-32 follow the footer's copy of the header. */
const FOOTER_EXTRA = 44;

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

  list(prefix: string): RefRecord[] {
    const records: RefRecord[] = [];
    for (const record of this.#recordsFrom(prefix)) {
      if (!record.name.startsWith(prefix)) break;
      records.push(record);
    }
    return records;
  }

  fileOf(): string {
    return this.#file;
  }

  /** Returns the header's size. */
  #checkHeader(): number {
    const bytes = this.#bytes;
    if (decodeText(bytes.subarray(0, 4)) !== "REFT") {
      this.#refuse(0, 'it does not start with "REFT"');
    }
    const version = bytes[4];
    const headerSize = version === 1 ? 24 : 28;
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
    const hash = version === 1 ? "sha1" : decodeText(bytes.subarray(24, 28));
    const wanted = this.#idLength === 20 ? "sha1" : "s256";
    if (hash !== wanted) this.#refuse(4, `hash is "${hash}", expected "${wanted}"`);
    return headerSize;
  }

  /** Ref blocks come first, so their headers lead from one to the next without the index. */
  #findBlocks(headerSize: number, footer: number): Block[] {
    const bytes = this.#bytes;
    const blockSize = readUint32(bytes, 4) & 0xffffff;
    const blocks: Block[] = [];
    for (let base = 0, at = headerSize; at + BLOCK_HEADER_SIZE <= footer; at = base) {
      const header = readUint32(bytes, at);
      const start = at + BLOCK_HEADER_SIZE;
      if (header >>> 24 !== REF_BLOCK) {
        if (!"iog".includes(String.fromCharCode(header >>> 24))) {
          this.#refuse(at, "unknown block type");
        }
        break;
      }
      const limit = base + (header & 0xffffff);
      if (limit < start + 2 || limit > footer) this.#refuse(at, "a block's length is out of range");
      const end = limit - 2 - 3 * (readUint32(bytes, limit - 4) & 0xffff);
      if (end <= start) this.#refuse(limit - 2, "a block has no room for records");
      blocks.push({ start, end });
      const isPadded = bytes[limit] === 0;
      base = isPadded ? Math.max(limit, base + blockSize) : limit;
    }
    return blocks;
  }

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

  *#recordsOf({ start, end }: Block): Generator<RefRecord> {
    let name: Uint8Array = new Uint8Array(0);
    let room = MAX_NAME_EXPANSION * (end - start);
    for (this.#at = start, this.#end = end; this.#at < end;) {
      const kept = this.#varint();
      const suffixAndType = this.#varint();
      if (kept > name.length) this.#refuse(this.#at, "a name shares more than the last one has");
      name = concatBytes([name.subarray(0, kept), this.#take(Math.floor(suffixAndType / 8))]);
      if ((room -= name.length) < 0) {
        const reason =
          `a block's names expand past the limit of ${MAX_NAME_EXPANSION} times its size`;
        this.#refuse(start, reason, "limit");
      }
      this.#varint(); // The update index, which only writers need.
      yield this.#value(decodeExactly(name), suffixAndType % 8);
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

  /** Moves on, and returns the old position. */
  #skip(length: number): number {
    if (!(length <= this.#end - this.#at)) this.#refuse(this.#at, "a record runs past its block");
    return (this.#at += length) - length;
  }

  #refuse(offset: number, reason: string, code: Code = "reftable"): never {
    throw corruption(code, { file: this.#file, offset }, reason);
  }
}
