// Builds and decodes deflate's Huffman codes: https://www.rfc-editor.org/rfc/rfc1951#section-3.2.2
//
// Objects are small, so building a code costs as much as using it: the table is no wider than
// needed, and the rare long codes are decoded without one.
import {
  type bool,
  type i32,
  load,
  memory,
  min,
  store,
  type u16,
  u32,
  type u64,
} from "./builtins.ts";

const MAX_CODE_LENGTH: u32 = 15;
const MAX_SYMBOLS: u32 = 288;
const MAX_TABLE_BITS: u32 = 10;

// A code is a block of memory with these fields.
/** By the next bits of input, a 16-bit entry: `symbol << 4 | length`, or 0 for a long code. */
const TABLE: u32 = 0;
/** Selects the bits that index the table. */
const MASK: u32 = TABLE + (2 << MAX_TABLE_BITS);
/** For each code length, the number of symbols that have it. */
const COUNTS: u32 = MASK + 8;
/** For each code length, a row of `MAX_SYMBOLS` that starts with those symbols. */
const SYMBOLS: u32 = COUNTS + 4 * (MAX_CODE_LENGTH + 1);
export const CODE_SIZE: u32 = SYMBOLS + 2 * (MAX_CODE_LENGTH + 1) * MAX_SYMBOLS;

/** Each number of `MAX_TABLE_BITS` bits, mirrored: deflate stores codes from their high bit down. */
const MIRRORED: u32 = memory.data(2 << MAX_TABLE_BITS, 2);
for (let i: u32 = 1; i < 1 << MAX_TABLE_BITS; i++) {
  store<u16>(MIRRORED + 2 * i, mirrored(i >> 1) >> 1 | (i & 1) << (MAX_TABLE_BITS - 1));
}

function mirrored(bits: u32): u32 {
  return load<u16>(MIRRORED + 2 * bits);
}

function countOf(code: u32, length: u32): u32 {
  return load<u32>(code + 4 * length, COUNTS);
}

/** The entry of the `nth` symbol among those with a code length. */
function entryOf(code: u32, length: u32, nth: u32): u32 {
  return u32(load<u16>(code + 2 * (length * MAX_SYMBOLS + nth), SYMBOLS)) << 4 | length;
}

/** Forgets a code's symbols, so that another can be built. */
export function clearCode(code: u32): void {
  for (let length: u32 = 0; length <= MAX_CODE_LENGTH; length += 2) {
    store<u64>(code + 4 * length, 0, COUNTS);
  }
}

/** Gives a symbol its code length, or 0 for none. Symbols come in ascending order. */
export function addSymbol(code: u32, symbol: u32, length: u32): void {
  const count = countOf(code, length);
  store<u16>(code + 2 * (length * MAX_SYMBOLS + count), symbol, SYMBOLS);
  store<u32>(code + 4 * length, count + 1, COUNTS);
}

/** Fills a table of at most `tableBits` from the symbols added. Tells whether they make a code. */
export function buildCode(code: u32, tableBits: u32): bool {
  let longest = MAX_CODE_LENGTH;
  while (longest > 1 && countOf(code, longest) === 0) longest--;
  if (!isComplete(code, longest)) return false;

  const bits = min<u32>(longest, tableBits);
  store<u64>(code, 0, TABLE);
  let next: u32 = 0;
  for (let length: u32 = 1; length <= bits; length++) {
    // Shorter codes do not look at the new bit, so the table so far repeats.
    repeatTable(code, 1 << length);
    const count = countOf(code, length);
    for (let nth: u32 = 0; nth < count; nth++) {
      const index = mirrored((next + nth) << (MAX_TABLE_BITS - length));
      store<u16>(code + 2 * index, entryOf(code, length, nth), TABLE);
    }
    next = (next + count) << 1;
  }
  store<u32>(code, (1 << bits) - 1, MASK);
  return true;
}

/** Copies the first `size` bytes of a table behind themselves. It may write a few more. */
function repeatTable(code: u32, size: u32): void {
  for (let at: u32 = 0; at < size; at += 8) {
    store<u64>(code + size + at, load<u64>(code + at, TABLE), TABLE);
  }
}

/**
 * Tells whether a code uses every bit pattern exactly once. Like zlib, it allows unused ones only
 * in a code of one symbol or none.
 */
function isComplete(code: u32, longest: u32): bool {
  let unused: i32 = 1;
  for (let length: u32 = 1; length <= longest; length++) {
    unused = unused * 2 - countOf(code, length);
  }
  return unused === 0 || (unused > 0 && longest === 1);
}

export function maskOf(code: u32): u32 {
  return load<u32>(code, MASK);
}

/** The entry of the code that starts some bits, or 0 if `decodeLong` must decide. */
export function decodeShort(code: u32, mask: u32, bits: u64): u32 {
  return load<u16>(code + 2 * (u32(bits) & mask), TABLE);
}

/** Decodes bit by bit. Returns an entry, or 0 if no code matches. */
export function decodeLong(code: u32, bits: u64): u32 {
  let nth: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_LENGTH; length++) {
    nth = nth << 1 | u32(bits >> (length - 1)) & 1;
    if (nth < countOf(code, length)) return entryOf(code, length, nth);
    nth -= countOf(code, length);
  }
  return 0;
}
