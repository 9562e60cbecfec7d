// Builds and decodes deflate's Huffman codes: https://www.rfc-editor.org/rfc/rfc1951#section-3.2.2
import { MalformedError } from "../../core/errors.ts";

const MAX_CODE_LENGTH = 15;
const MAX_SYMBOLS = 288;
const MAX_TABLE_BITS = 10;

/** Each number of `MAX_TABLE_BITS` bits, mirrored: deflate stores codes from their high bit down. */
const MIRRORED = new Uint16Array(1 << MAX_TABLE_BITS);
for (let i = 1; i < MIRRORED.length; i++) {
  MIRRORED[i] = MIRRORED[i >> 1] >> 1 | (i & 1) << (MAX_TABLE_BITS - 1);
}

/**
 * One of deflate's prefix codes. Objects are small, so building a code costs as much as using it:
 * the table is no wider than needed, and the rare long codes are decoded without one.
 */
export class HuffmanCode {
  /** By the next bits of input: `symbol << 4 | length`, or 0 where `decodeLong` must decide. */
  readonly table: Uint16Array = new Uint16Array(1 << MAX_TABLE_BITS);
  /** Selects the bits that index `table`. */
  mask = 0;
  /** The table as 32-bit words, for copying two entries at a time. */
  readonly #entryPairs = new Int32Array(this.table.buffer);
  /** For each code length, the number of symbols that have it. */
  readonly #counts = new Int32Array(MAX_CODE_LENGTH + 1);
  /** For each code length, a row of `MAX_SYMBOLS` that starts with those symbols. */
  readonly #symbolsByLength = new Uint16Array((MAX_CODE_LENGTH + 1) * MAX_SYMBOLS);
  readonly #tableBits: number;

  constructor(tableBits: number) {
    this.#tableBits = tableBits;
  }

  /** Forgets the symbols, so that another code can be built. */
  clear(): void {
    for (let length = 0; length <= MAX_CODE_LENGTH; length++) this.#counts[length] = 0;
  }

  /** Gives a symbol its code length, or 0 for none. Symbols come in ascending order. */
  add(symbol: number, length: number): void {
    const count = this.#counts[length];
    this.#symbolsByLength[length * MAX_SYMBOLS + count] = symbol;
    this.#counts[length] = count + 1;
  }

  /** Fills the table from the symbols added. */
  build(): this {
    const counts = this.#counts;
    const symbols = this.#symbolsByLength;
    const table = this.table;
    let longest = MAX_CODE_LENGTH;
    while (longest > 1 && counts[longest] === 0) longest--;
    const bits = Math.min(longest, this.#tableBits);
    this.#checkComplete(longest);

    const pairs = this.#entryPairs;
    pairs[0] = 0;
    for (let length = 1, code = 0; length <= bits; length++, code <<= 1) {
      // Shorter codes do not look at the new bit, so the table so far repeats.
      const half = 1 << length >> 2;
      const first = length * MAX_SYMBOLS;
      const end = first + counts[length];
      for (let i = 0; i < half; i++) pairs[half + i] = pairs[i];
      for (let i = first; i < end; i++) {
        table[MIRRORED[code << (MAX_TABLE_BITS - length)]] = symbols[i] << 4 | length;
        code++;
      }
    }
    this.mask = (1 << bits) - 1;
    return this;
  }

  /** Decodes bit by bit. Returns an entry as in `table`, or 0 if no code matches. */
  decodeLong(bits: number): number {
    for (let length = 1, index = 0; length <= MAX_CODE_LENGTH; length++, bits >>>= 1) {
      index = index << 1 | bits & 1;
      if (index < this.#counts[length]) {
        return this.#symbolsByLength[length * MAX_SYMBOLS + index] << 4 | length;
      }
      index -= this.#counts[length];
    }
    return 0;
  }

  /**
   * Throws unless the code uses every bit pattern exactly once. Like zlib, it allows unused ones
   * only in a code of one symbol or none.
   */
  #checkComplete(longest: number): void {
    let unused = 1;
    for (let length = 1; length <= longest; length++) unused = unused * 2 - this.#counts[length];
    if (unused < 0 || (unused > 0 && longest > 1)) {
      throw new MalformedError("the compressed data has an invalid Huffman code");
    }
  }
}
