// Reads the refs of one reftable file.
// https://git-scm.com/docs/reftable/2.55.0
import { decodeText, equalBytes, readUint32, viewOf } from "../../core/bytes.ts";
import { corruption } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import { encodeExactly } from "../../core/text.ts";
import { crc32 } from "../../core/crc32.ts";
import type { RecordVisitor, RefBackend, RefRecord } from "./backend.ts";
import { type Block, ReftableCursor } from "./reftable_cursor.ts";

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

/** The refs of one table. A deletion is a record with a name alone. */
export class Reftable implements RefBackend {
  readonly #file: string;
  readonly #bytes: Uint8Array;
  readonly #idLength: number;
  readonly #blocks: Block[];

  constructor(file: string, bytes: Uint8Array, idLength: number) {
    this.#file = file;
    this.#bytes = bytes;
    this.#idLength = idLength;
    const headerSize = this.#checkHeader();
    this.#blocks = this.#findBlocks(headerSize, bytes.length - headerSize - FOOTER_EXTRA);
  }

  read(name: string): RefRecord | undefined {
    return this.#cursor().find(encodeExactly(name));
  }

  scan(prefix: string, visit: RecordVisitor): Steps<void> {
    return this.#cursor().scan(encodeExactly(prefix), visit);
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

  #cursor(): ReftableCursor {
    return new ReftableCursor(this.#file, this.#bytes, this.#blocks, this.#idLength);
  }

  #refuse(offset: number, reason: string): never {
    throw corruption("reftable", { file: this.#file, offset }, reason);
  }
}
