// The Huffman codes of a deflate block: the fixed ones, and those that a block brings itself.
// https://www.rfc-editor.org/rfc/rfc1951#section-3.2.6
import { type bool, load, memory, u32, u64, type u8 } from "./builtins.ts";
import { Inflation } from "../lib/objects/wasm/status.ts";
import { bitLimit, bitPosition, moveTo, peek, take } from "./bits.ts";
import { addSymbol, buildCode, clearCode, CODE_SIZE, decodeShort, maskOf } from "./huffman.ts";

export const FIXED_LITERALS: u32 = memory.data(CODE_SIZE, 8);
export const FIXED_DISTANCES: u32 = memory.data(CODE_SIZE, 8);
export const DYNAMIC_LITERALS: u32 = memory.data(CODE_SIZE, 8);
export const DYNAMIC_DISTANCES: u32 = memory.data(CODE_SIZE, 8);

/** The code in which a dynamic block spells the lengths of its other two codes. */
const LENGTH_CODE: u32 = memory.data(CODE_SIZE, 8);

// In that code, symbols below these are code lengths. The last, 18, is a long run of zeros.
const REPEAT_LENGTH: u32 = 16;
const SHORT_ZERO_RUN: u32 = 17;
const LENGTH_SYMBOLS: u32 = 19;

/** For each of its symbols, the place of that symbol's own length in the block's header. */
const PLACES: u32 = memory.data<u8>([
  3,
  17,
  15,
  13,
  11,
  9,
  7,
  5,
  4,
  6,
  8,
  10,
  12,
  14,
  16,
  18,
  0,
  1,
  2,
]);

const LITERAL_TABLE_BITS: u32 = 9;
const SMALL_TABLE_BITS: u32 = 7;

for (let symbol: u32 = 0; symbol < 288; symbol++) {
  addSymbol(FIXED_LITERALS, symbol, fixedLiteralLength(symbol));
}
for (let symbol: u32 = 0; symbol < 32; symbol++) addSymbol(FIXED_DISTANCES, symbol, 5);
buildCode(FIXED_LITERALS, LITERAL_TABLE_BITS);
buildCode(FIXED_DISTANCES, SMALL_TABLE_BITS);

function fixedLiteralLength(symbol: u32): u32 {
  if (symbol < 144) return 8;
  if (symbol < 256) return 9;
  return symbol < 280 ? 7 : 8;
}

/** Reads a dynamic block's codes for literals and for distances. Gives `Paused` if they are sound. */
export function readDynamicCodes(): Inflation {
  const literalCount = 257 + take(5);
  const distanceCount = 1 + take(5);
  if (!readLengthCode(4 + take(4))) return Inflation.BadCode;
  if (literalCount > 286 || distanceCount > 30) return Inflation.BadCodeLengths;
  if (!readCodeLengths(literalCount, literalCount + distanceCount)) return Inflation.BadCodeLengths;
  if (!buildCode(DYNAMIC_LITERALS, LITERAL_TABLE_BITS)) return Inflation.BadCode;
  return buildCode(DYNAMIC_DISTANCES, SMALL_TABLE_BITS) ? Inflation.Paused : Inflation.BadCode;
}

/** Builds `LENGTH_CODE` from `count` lengths of three bits each. */
function readLengthCode(count: u32): bool {
  const lengths = peek(bitPosition) & (u64(1) << 3 * count) - 1;
  moveTo(bitPosition + 3 * count);
  clearCode(LENGTH_CODE);
  for (let symbol: u32 = 0; symbol < LENGTH_SYMBOLS; symbol++) {
    addSymbol(LENGTH_CODE, symbol, u32(lengths >> 3 * load<u8>(PLACES + symbol)) & 7);
  }
  return buildCode(LENGTH_CODE, SMALL_TABLE_BITS);
}

/** Reads the code lengths of all symbols, the literals' first. Tells whether they came out even. */
function readCodeLengths(literalCount: u32, total: u32): bool {
  const mask = maskOf(LENGTH_CODE);
  const limit = bitLimit;
  let position = bitPosition;
  let symbol: u32 = 0;
  let length: u32 = 0;
  clearCode(DYNAMIC_LITERALS);
  clearCode(DYNAMIC_DISTANCES);
  while (symbol < total && position <= limit) {
    const bits = peek(position);
    const entry = decodeShort(LENGTH_CODE, mask, bits);
    const kind = entry >> 4;
    const extra = u32(bits >> (entry & 15));
    position += entry & 15;
    let end = symbol + 1;
    if (kind < REPEAT_LENGTH) {
      if (entry === 0) break;
      length = kind;
    } else if (kind === REPEAT_LENGTH) {
      if (symbol === 0) break;
      end = symbol + 3 + (extra & 3);
      position += 2;
    } else {
      symbol += kind === SHORT_ZERO_RUN ? 3 + (extra & 7) : 11 + (extra & 127);
      position += kind === SHORT_ZERO_RUN ? 3 : 7;
      length = 0;
      continue;
    }
    do {
      if (symbol < literalCount) addSymbol(DYNAMIC_LITERALS, symbol, length);
      else addSymbol(DYNAMIC_DISTANCES, symbol - literalCount, length);
      symbol++;
    } while (symbol < end);
  }
  moveTo(position);
  return symbol === total;
}
