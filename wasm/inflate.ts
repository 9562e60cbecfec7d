// A zlib decompressor for small objects, where the set-up of a native one costs more than the work.
// It can stop early, and go on from there.
// https://www.rfc-editor.org/rfc/rfc1950 describes the wrapper, and
// https://www.rfc-editor.org/rfc/rfc1951 the compressed data, with the numbers that are used here.
import {
  type bool,
  bswap,
  load,
  max,
  memory,
  min,
  store,
  type u32,
  type u64,
  type u8,
} from "./builtins.ts";
import { Inflation } from "../lib/objects/wasm/status.ts";
import {
  bitLimit,
  bitPosition,
  isExhausted,
  lowBits,
  moveTo,
  peek,
  startInput,
  take,
  takeBytes,
} from "./bits.ts";
import {
  DYNAMIC_DISTANCES,
  DYNAMIC_LITERALS,
  FIXED_DISTANCES,
  FIXED_LITERALS,
  readDynamicCodes,
} from "./block_codes.ts";
import { adler32 } from "./checksums.ts";
import { decodeLong, decodeShort, maskOf } from "./huffman.ts";

/** How far beyond the wanted bytes the output may be written: a longest match, and a word. */
export const OUTPUT_SLACK: u32 = 272;

/** What comes next in the stream. The first three are also the types in a block's header. */
enum Part {
  StoredBytes,
  FixedSymbols,
  DynamicSymbols,
  BlockHeader,
  StreamHeader,
  Checksum,
}

const END_OF_BLOCK: u32 = 256;

// What length and distance symbols stand for, each as `base << 4 | extra bits`, or 0 if invalid.
const MATCH_LENGTHS: u32 = memory.data(4 * 32, 4);
const MATCH_DISTANCES: u32 = memory.data(4 * 32, 4);
fillRanges(MATCH_LENGTHS, 28, 3, 4);
store<u32>(MATCH_LENGTHS + 4 * 28, 258 << 4);
fillRanges(MATCH_DISTANCES, 30, 1, 2);

let nextPart = Part.StreamHeader;
let isLastBlock = false;
let storedBytesLeft: u32 = 0;
let outputStart: u32 = 0;
/** Where the bytes that have been inflated end. */
export let outputEnd: u32 = 0;

/** Each group of symbols has one more extra bit than the last. */
function fillRanges(table: u32, count: u32, firstBase: u32, groupSize: u32): void {
  let base = firstBase;
  for (let symbol: u32 = 0; symbol < count; symbol++) {
    const extraBits = max<u32>(symbol / groupSize, 1) - 1;
    store<u32>(table + 4 * symbol, base << 4 | extraBits);
    base += 1 << extraBits;
  }
}

/** Starts on the stream that lies from `start` up to `end`. */
export function startInflating(start: u32, end: u32, output: u32): void {
  startInput(start, end);
  nextPart = Part.StreamHeader;
  outputStart = output;
  outputEnd = output;
}

/** Inflates until the output reaches an address or the stream ends. Only `Paused` allows more. */
export function inflateUpTo(wanted: u32): Inflation {
  let status = Inflation.Paused;
  while (status === Inflation.Paused && outputEnd < wanted) {
    status = readPart(wanted);
    // What looks like damage near the end may be the bytes that follow the input.
    const mayBeCutShort = status > Inflation.BadHeader && status < Inflation.BadChecksum;
    if (isExhausted() || (mayBeCutShort && bitPosition + 16 > bitLimit)) {
      return Inflation.InputExhausted;
    }
  }
  return status;
}

/** Where the stream that has ended ends in its input. */
export function inputEnd(): u32 {
  return bitPosition >> 3;
}

/** The number of bytes that have been inflated. */
export function written(): u32 {
  return outputEnd - outputStart;
}

function readPart(wanted: u32): Inflation {
  if (nextPart === Part.StreamHeader) return readStreamHeader();
  if (nextPart === Part.BlockHeader) return readBlockHeader();
  if (nextPart === Part.StoredBytes) return copyStored(wanted);
  if (nextPart === Part.Checksum) return readChecksum();
  return nextPart === Part.FixedSymbols
    ? decodeSymbols(FIXED_LITERALS, FIXED_DISTANCES, wanted)
    : decodeSymbols(DYNAMIC_LITERALS, DYNAMIC_DISTANCES, wanted);
}

/** The method must be deflate, with a window of at most 32 KiB and no preset dictionary. */
function readStreamHeader(): Inflation {
  const header = bswap<u32>(take(16)) >> 16;
  nextPart = Part.BlockHeader;
  return (header & 0x8f20) === 0x0800 && header % 31 === 0 ? Inflation.Paused : Inflation.BadHeader;
}

function readBlockHeader(): Inflation {
  isLastBlock = take(1) !== 0;
  nextPart = take(2);
  if (nextPart === Part.FixedSymbols) return Inflation.Paused;
  if (nextPart === Part.DynamicSymbols) return readDynamicCodes();
  if (nextPart !== Part.StoredBytes) return Inflation.BadBlockType;
  const lengths = load<u32>(takeBytes(4));
  storedBytesLeft = lengths & 0xffff;
  return (storedBytesLeft ^ lengths >> 16) === 0xffff
    ? Inflation.Paused
    : Inflation.BadStoredLength;
}

function endBlock(): void {
  nextPart = isLastBlock ? Part.Checksum : Part.BlockHeader;
}

function readChecksum(): Inflation {
  const stored = bswap<u32>(load<u32>(takeBytes(4)));
  return stored === adler32(outputStart, outputEnd) ? Inflation.Ended : Inflation.BadChecksum;
}

/** Copies bytes of a block that is not compressed. */
function copyStored(wanted: u32): Inflation {
  const length = min<u32>(storedBytesLeft, wanted - outputEnd);
  const source = takeBytes(length);
  if (isExhausted()) return Inflation.InputExhausted;
  memory.copy(outputEnd, source, length);
  outputEnd += length;
  storedBytesLeft -= length;
  if (storedBytesLeft === 0) endBlock();
  return Inflation.Paused;
}

/** Tells whether an entry of a Huffman table stands for a plain byte. */
function isLiteral(entry: u32): bool {
  return entry - 1 < (END_OF_BLOCK << 4) - 1;
}

/** Decodes a block's symbols into the output. */
function decodeSymbols(literals: u32, distances: u32, wanted: u32): Inflation {
  const mask = maskOf(literals);
  const limit = bitLimit;
  let position = bitPosition;
  let at = outputEnd;
  let status = Inflation.Paused;
  while (at < wanted && position <= limit) {
    let bits = peek(position);
    let entry = decodeShort(literals, mask, bits);
    // Most symbols are literals with short codes, and one read holds five of those.
    for (let left = 5; left > 0 && isLiteral(entry) && at < wanted; left--) {
      store<u8>(at, entry >> 4);
      at++;
      position += entry & 15;
      bits >>= entry & 15;
      entry = decodeShort(literals, mask, bits);
    }
    if (isLiteral(entry) || at === wanted) continue;

    bits = peek(position);
    if (entry === 0) entry = decodeLong(literals, bits);
    position += entry & 15;
    bits >>= entry & 15;
    if (isLiteral(entry)) {
      store<u8>(at, entry >> 4);
      at++;
      continue;
    }
    if (entry >> 4 <= END_OF_BLOCK) {
      if (entry === 0) status = Inflation.BadSymbol;
      else endBlock();
      break;
    }

    // The symbol starts a match: a length, and then a distance back into the output.
    const lengths = load<u32>(MATCH_LENGTHS + 4 * ((entry >> 4) - END_OF_BLOCK - 1));
    const length = (lengths >> 4) + lowBits(bits, lengths & 15);
    bits >>= lengths & 15;
    entry = decodeShort(distances, maskOf(distances), bits);
    if (entry === 0) entry = decodeLong(distances, bits);
    const range = load<u32>(MATCH_DISTANCES + 4 * (entry >> 4));
    const distance = (range >> 4) + lowBits(bits >> (entry & 15), range & 15);
    position += (lengths & 15) + (entry & 15) + (range & 15);
    if (entry === 0 || lengths === 0 || range === 0 || distance > at - outputStart) {
      status = Inflation.BadSymbol;
      break;
    }
    copyMatch(at, distance, length);
    at += length;
  }
  moveTo(position);
  outputEnd = at;
  return status;
}

/** Repeats earlier output, a word at a time unless the two would overlap. */
function copyMatch(start: u32, distance: u32, length: u32): void {
  const end = start + length;
  if (distance < 8) {
    for (let at = start; at < end; at++) store<u8>(at, load<u8>(at - distance));
  } else {
    for (let at = start; at < end; at += 8) store<u64>(at, load<u64>(at - distance));
  }
}
