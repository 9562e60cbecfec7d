// EWAH compresses a set as 64-bit words. A marker word stands for a run of words that are all zeros
// or all ones, and counts the literal words that follow it. From its low end it has the run's bit,
// 32 bits of run length and 31 bits of literal count. Before the words come the numbers of bits and
// of words, and after them the index of the last marker.
// See https://git-scm.com/docs/bitmap-format/2.55.0
import { readUint32, viewOf } from "../core/bytes.ts";
import { MalformedError } from "../core/errors.ts";
import { type Bits, countBits } from "./bits.ts";

const WORD_SIZE = 8;
const HEAD_SIZE = 8;
const TAIL_SIZE = 4;

/** A marker word of a compressed set, with the literal words that follow it. */
export interface EwahRun {
  /** Where the marker is. */
  readonly offset: number;
  /** The length in bytes of the marker and its literals, as far as the set goes. */
  readonly size: number;
  /** The bit that the run repeats, and for how many words. */
  readonly fill: number;
  readonly fillWords: number;
  readonly literalWords: number;
  /** The number of bits that the run and the literals set. */
  readonly members: number;
}

/** The length in bytes of the compressed set at `at`, which must end by `end`. */
export function ewahSize(bytes: Uint8Array, at: number, end: number): number {
  const size = HEAD_SIZE + readUint32(bytes, at + 4) * WORD_SIZE + TAIL_SIZE;
  if (at + size <= end) return size;
  throw new MalformedError(`a bitmap of ${size} bytes does not fit in the ${end - at} that remain`);
}

/** Merges the compressed set at `at`, whose size has been checked, into `bits`. */
export function applyEwah(bytes: Uint8Array, at: number, bits: Bits, how: "or" | "xor"): void {
  const view = viewOf(bytes);
  const end = at + HEAD_SIZE + view.getUint32(at + 4) * WORD_SIZE;
  // Git sizes its buffers by the stated number of bits, and stores every word, even one of zeros.
  const bitCount = view.getUint32(at);
  const stated = 2 * Math.ceil(bitCount / 64);
  // A bit that both sets have is cleared where this mask is set, so one loop serves both ways.
  const xorMask = how === "or" ? 0 : -1;
  let index = 0;
  for (at += HEAD_SIZE; at < end;) {
    const high = view.getUint32(at);
    const low = view.getUint32(at + 4);
    const runEnd = index + 2 * fillWordsOf(high, low);
    const literalWords = literalWordsOf(high);
    at += WORD_SIZE;
    const literalsEnd = at + literalWords * WORD_SIZE;
    if (literalsEnd > end) throw new MalformedError("a bitmap has fewer words than it counts");
    if (runEnd + 2 * literalWords > stated) {
      throw new MalformedError(`a bitmap has words past its stated ${bitCount} bits`);
    }

    if (low & 1 && runEnd > index) {
      if (runEnd > bits.length) throw pastTheEnd();
      for (let i = index; i < runEnd; i++) bits[i] = ~(bits[i] & xorMask);
    }
    for (index = runEnd; at < literalsEnd; at += WORD_SIZE, index += 2) {
      const upper = view.getInt32(at);
      const lower = view.getInt32(at + 4);
      if (index < bits.length) {
        bits[index] = (bits[index] | lower) ^ (bits[index] & lower & xorMask);
        bits[index + 1] = (bits[index + 1] | upper) ^ (bits[index + 1] & upper & xorMask);
      } else if ((upper | lower) !== 0) {
        throw pastTheEnd();
      }
    }
  }
}

/**
 * Steps through the compressed set that lies from `start` to `end` without expanding it, for a file
 * whose number of objects is not known.
 */
export function* ewahRuns(bytes: Uint8Array, start: number, end: number): Generator<EwahRun> {
  const view = viewOf(bytes);
  const wordsEnd = end - TAIL_SIZE;
  for (let offset = start + HEAD_SIZE; offset < wordsEnd;) {
    const high = view.getUint32(offset);
    const low = view.getUint32(offset + 4);
    const fill = low & 1;
    const fillWords = fillWordsOf(high, low);
    const literalWords = literalWordsOf(high);
    const next = Math.min(wordsEnd, offset + WORD_SIZE * (1 + literalWords));
    const literals = new Int32Array(bytes.slice(offset + WORD_SIZE, next).buffer);
    const members = 64 * fill * fillWords + countBits(literals);
    yield { offset, size: next - offset, fill, fillWords, literalWords, members };
    offset = next;
  }
}

/** The run length of a marker word, from its two halves. */
function fillWordsOf(high: number, low: number): number {
  return (high & 1) * 2 ** 31 + (low >>> 1);
}

/** The number of literal words that follow a marker word, from its high half. */
function literalWordsOf(high: number): number {
  return high >>> 1;
}

/** Compresses a set. */
export function encodeEwah(bits: Bits): Uint8Array {
  let words = 0;
  forEachMarker(bits, (_start, runEnd, end) => {
    words += 1 + (end - runEnd) / 2;
  });

  const bytes = new Uint8Array(HEAD_SIZE + words * WORD_SIZE + TAIL_SIZE);
  const view = viewOf(bytes);
  let at = HEAD_SIZE;
  view.setUint32(4, words);
  forEachMarker(bits, (start, runEnd, end) => {
    view.setUint32(0, 32 * end);
    view.setUint32(bytes.length - TAIL_SIZE, (at - HEAD_SIZE) / WORD_SIZE);
    // Counts are of half words here, which makes the shift by one bit that both fields need.
    view.setUint32(at, end - runEnd);
    const fill = runEnd > start ? bits[start] & 1 : 0;
    view.setUint32(at + 4, (runEnd - start) | fill);
    at += WORD_SIZE;
    for (let i = runEnd; i < end; i += 2, at += WORD_SIZE) {
      view.setInt32(at, bits[i + 1]);
      view.setInt32(at + 4, bits[i]);
    }
  });
  return bytes;
}

/** Splits a set, less its trailing zeros, into runs with their literals. There is at least one. */
function forEachMarker(
  bits: Bits,
  visit: (start: number, runEnd: number, end: number) => void,
): void {
  let length = bits.length;
  let at = 0;
  while (length > 0 && (bits[length - 1] | bits[length - 2]) === 0) length -= 2;
  do {
    const start = at;
    const fill = bits[at] === -1 ? -1 : 0;
    while (at < length && bits[at] === fill && bits[at + 1] === fill) at += 2;
    const runEnd = at;
    while (at < length && (bits[at] !== bits[at + 1] || (bits[at] !== 0 && bits[at] !== -1))) {
      at += 2;
    }
    visit(start, runEnd, at);
  } while (at < length);
}

function pastTheEnd(): MalformedError {
  return new MalformedError("a bitmap has a bit past its last object");
}
