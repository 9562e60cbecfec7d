// A zlib decompressor for small objects, where the set-up of a native one costs more than the work.
// https://www.rfc-editor.org/rfc/rfc1950 describes the wrapper, and
// https://www.rfc-editor.org/rfc/rfc1951 the compressed data, with the numbers that are used here.
import { MalformedError } from "../../core/errors.ts";
import { HuffmanCode } from "./huffman.ts";

/** The readable bytes, of any value, that must follow the input. They save a check per read. */
export const INPUT_PADDING = 16;

// How inflating ended. The last two never leave this file.
export const STREAM_ENDED = 0;
export const OUTPUT_FULL = 1;
export const INPUT_EXHAUSTED = 2;
const BLOCK_ENDED = 3;
const INVALID_SYMBOL = -1;

// The types of block. The one that is left, 2, brings its own codes.
const STORED_BLOCK = 0;
const FIXED_BLOCK = 1;
const RESERVED_BLOCK = 3;

// In a dynamic block's header, symbols below these are code lengths. The last, 18, is a long run
// of zeros.
const REPEAT_LENGTH = 16;
const SHORT_ZERO_RUN = 17;

const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/**
 * Makes the table of what length or distance symbols stand for, each as `base << 4 | extra bits`.
 * Each group of symbols has one more extra bit than the last. Invalid symbols have 0.
 */
function rangeTable(count: number, firstBase: number, groupSize: number): Int32Array {
  const table = new Int32Array(32);
  for (let symbol = 0, base = firstBase; symbol < count; symbol++) {
    const extraBits = Math.max(0, Math.floor(symbol / groupSize) - 1);
    table[symbol] = base << 4 | extraBits;
    base += 1 << extraBits;
  }
  return table;
}

const MATCH_LENGTHS = rangeTable(28, 3, 4).fill(258 << 4, 28, 29);
const MATCH_DISTANCES = rangeTable(30, 1, 2);

function fixedCode(symbols: number, lengthOf: (symbol: number) => number): HuffmanCode {
  const code = new HuffmanCode(9);
  for (let symbol = 0; symbol < symbols; symbol++) code.add(symbol, lengthOf(symbol));
  return code.build();
}

function fixedLiteralLength(symbol: number): number {
  if (symbol < 144) return 8;
  if (symbol < 256) return 9;
  return symbol < 280 ? 7 : 8;
}

const FIXED_LITERALS = fixedCode(288, fixedLiteralLength);
const FIXED_DISTANCES = fixedCode(32, () => 5);

/** Returns at least 25 bits of input from a bit position on. */
function peek(input: DataView, bit: number): number {
  return input.getInt32(bit >>> 3, true) >> (bit & 7);
}

/** Tells whether an entry of a Huffman table stands for a plain byte. */
function isLiteral(entry: number): boolean {
  return entry < END_OF_BLOCK << 4 && entry !== 0;
}

/** Inflates zlib streams that lie in the first 256 MiB of their buffer. */
export class Inflater {
  /** The bytes that the last call wrote. */
  written = 0;
  /** Where the last stream ended in its input. */
  inputEnd = 0;
  /** The position in the input, in bits. */
  #bit = 0;
  #bitLimit = 0;
  readonly #literals = new HuffmanCode(9);
  readonly #distances = new HuffmanCode(7);
  readonly #codeLengths = new HuffmanCode(7);
  readonly #lengths = new Uint8Array(CODE_LENGTH_ORDER.length);

  /**
   * Inflates `input` from `start` to `end` into at most `limit` bytes of `output`, and tells how
   * that ended. The checksum is compared if the stream ends.
   */
  inflate(input: DataView, start: number, end: number, output: Uint8Array, limit: number): number {
    this.written = 0;
    this.#bit = (start + 2) * 8;
    this.#bitLimit = end * 8;
    if (end - start < 2) return INPUT_EXHAUSTED;
    const header = input.getUint16(start);
    // The method must be deflate, with a window of at most 32 KiB and no preset dictionary.
    if ((header & 0x8f20) !== 0x0800 || header % 31 !== 0) {
      throw new MalformedError("the compressed data has no zlib header");
    }

    try {
      for (let isLast = false; !isLast;) {
        if (this.#bit > this.#bitLimit) return INPUT_EXHAUSTED;
        const blockHeader = peek(input, this.#bit);
        this.#bit += 3;
        isLast = (blockHeader & 1) !== 0;
        const status = this.#inflateBlock(blockHeader >> 1 & 3, input, output, limit);
        if (status !== BLOCK_ENDED) return this.#bit > this.#bitLimit ? INPUT_EXHAUSTED : status;
      }
    } catch (error) {
      // What looks like damage near the end may be the padding.
      if (error instanceof MalformedError && this.#bit + 16 > this.#bitLimit) {
        return INPUT_EXHAUSTED;
      }
      throw error;
    }

    this.inputEnd = ((this.#bit + 7) >>> 3) + 4;
    if (this.inputEnd > end) return INPUT_EXHAUSTED;
    if (input.getInt32(this.inputEnd - 4) !== adler32(output, this.written)) {
      throw new MalformedError("the compressed data fails its checksum");
    }
    return STREAM_ENDED;
  }

  #inflateBlock(type: number, input: DataView, output: Uint8Array, limit: number): number {
    if (type === STORED_BLOCK) return this.#copyStored(input, output, limit);
    if (type === FIXED_BLOCK) {
      return this.#decode(input, FIXED_LITERALS, FIXED_DISTANCES, output, limit);
    }
    if (type === RESERVED_BLOCK) {
      throw new MalformedError("the compressed data has an unknown block type");
    }
    this.#readCodes(input);
    return this.#decode(input, this.#literals, this.#distances, output, limit);
  }

  /** Copies the bytes of a block that is not compressed. */
  #copyStored(input: DataView, output: Uint8Array, limit: number): number {
    const start = ((this.#bit + 7) >>> 3) + 4;
    const length = input.getUint16(start - 4, true);
    this.#bit = start * 8;
    if ((length ^ input.getUint16(start - 2, true)) !== 0xffff) {
      throw new MalformedError("the compressed data has an invalid stored length");
    }
    const fitting = Math.min(length, limit - this.written);
    this.#bit += fitting * 8;
    if (this.#bit > this.#bitLimit) return INPUT_EXHAUSTED;
    output.set(new Uint8Array(input.buffer, input.byteOffset + start, fitting), this.written);
    this.written += fitting;
    return fitting < length ? OUTPUT_FULL : BLOCK_ENDED;
  }

  /** Reads the code in which a dynamic block spells the lengths of its other two codes. */
  #readCodeLengthCode(input: DataView, count: number): HuffmanCode {
    const lengths = this.#lengths;
    const code = this.#codeLengths;
    for (let i = 0; i < lengths.length; i++) {
      lengths[CODE_LENGTH_ORDER[i]] = i < count ? peek(input, this.#bit + 3 * i) & 7 : 0;
    }
    this.#bit += 3 * count;
    code.clear();
    for (let symbol = 0; symbol < lengths.length; symbol++) code.add(symbol, lengths[symbol]);
    return code.build();
  }

  /** Reads a dynamic block's codes for literals and for distances. */
  #readCodes(input: DataView): void {
    const counts = peek(input, this.#bit);
    const literalCount = 257 + (counts & 31);
    const total = literalCount + 1 + (counts >> 5 & 31);
    this.#bit += 14;
    const { table, mask } = this.#readCodeLengthCode(input, 4 + (counts >> 10 & 15));
    const literals = this.#literals;
    const distances = this.#distances;
    const bitLimit = this.#bitLimit;
    literals.clear();
    distances.clear();
    let bit = this.#bit;

    let symbol = 0;
    let length = -1;
    while (symbol < total && bit <= bitLimit) {
      const bits = peek(input, bit);
      const entry = table[bits & mask];
      const kind = entry >> 4;
      const extra = bits >> (entry & 15);
      bit += entry & 15;
      let repeat = 1;
      if (kind < REPEAT_LENGTH) {
        if (entry === 0) break;
        length = kind;
      } else if (kind === REPEAT_LENGTH) {
        if (length < 0) break;
        repeat = 3 + (extra & 3);
        bit += 2;
      } else {
        symbol += kind === SHORT_ZERO_RUN ? 3 + (extra & 7) : 11 + (extra & 127);
        bit += kind === SHORT_ZERO_RUN ? 3 : 7;
        length = 0;
        continue;
      }
      do {
        if (symbol < literalCount) literals.add(symbol, length);
        else distances.add(symbol - literalCount, length);
        symbol++;
        repeat--;
      } while (repeat > 0);
    }
    this.#bit = bit;
    if (symbol !== total || literalCount > 286 || total - literalCount > 30) {
      throw new MalformedError("the compressed data has invalid code lengths");
    }
    literals.build();
    distances.build();
  }

  /** Decodes a block's symbols into `output`, and tells how that ended. */
  #decode(
    input: DataView,
    literals: HuffmanCode,
    distances: HuffmanCode,
    output: Uint8Array,
    limit: number,
  ): number {
    const { table, mask } = literals;
    const bitLimit = this.#bitLimit;
    let bit = this.#bit;
    let at = this.written;
    let status = INPUT_EXHAUSTED;
    while (bit <= bitLimit) {
      let bits = peek(input, bit);
      let entry = table[bits & mask];
      // Most symbols are literals with short codes, and one read holds two of those.
      if (isLiteral(entry) && at + 1 < limit) {
        output[at] = entry >> 4;
        at++;
        bit += entry & 15;
        entry = table[bits >> (entry & 15) & mask];
        if (isLiteral(entry)) {
          output[at] = entry >> 4;
          at++;
          bit += entry & 15;
          continue;
        }
        bits = peek(input, bit);
      }

      entry ||= literals.decodeLong(bits);
      bit += entry & 15;
      const symbol = entry >> 4;
      if (isLiteral(entry) && at < limit) {
        output[at] = symbol;
        at++;
        continue;
      }
      if (symbol <= END_OF_BLOCK) {
        if (symbol === END_OF_BLOCK) status = BLOCK_ENDED;
        else status = entry === 0 ? INVALID_SYMBOL : OUTPUT_FULL;
        break;
      }

      // The symbol starts a match: a length, and then a distance back into the output.
      const lengths = MATCH_LENGTHS[symbol - 257];
      const length = (lengths >> 4) + (bits >> (entry & 15) & (1 << (lengths & 15)) - 1);
      bit += lengths & 15;
      bits = peek(input, bit);
      entry = distances.table[bits & distances.mask] || distances.decodeLong(bits);
      const range = MATCH_DISTANCES[entry >> 4];
      bit += entry & 15;
      const distance = (range >> 4) + (peek(input, bit) & (1 << (range & 15)) - 1);
      bit += range & 15;
      if (entry === 0 || lengths === 0 || range === 0 || distance > at) {
        status = INVALID_SYMBOL;
        break;
      }
      const matchEnd = at + length;
      const end = matchEnd < limit ? matchEnd : limit;
      for (; at < end; at++) output[at] = output[at - distance];
      if (matchEnd > limit) {
        status = OUTPUT_FULL;
        break;
      }
    }
    this.#bit = bit;
    this.written = at;
    if (status === INVALID_SYMBOL) {
      throw new MalformedError("the compressed data has an invalid symbol");
    }
    return status;
  }
}

const ADLER_MODULUS = 65521;

/** The most bytes whose sums stay below 2^31. */
const ADLER_RUN = 3800;

/** Computes zlib's checksum of the first `length` bytes. */
function adler32(bytes: Uint8Array, length: number): number {
  let low = 1;
  let high = 0;
  for (let at = 0; at < length;) {
    for (const end = Math.min(length, at + ADLER_RUN); at < end; at++) {
      low = low + bytes[at] | 0;
      high = high + low | 0;
    }
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return high << 16 | low;
}
