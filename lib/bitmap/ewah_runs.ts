import { viewOf } from "../core/bytes.ts";
import { countBits } from "./bits.ts";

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

/**
 * Steps through the compressed set that lies from `start` to `end` without expanding it, for a file
 * whose number of objects is not known.
 */
export function* ewahRuns(bytes: Uint8Array, start: number, end: number): Generator<EwahRun> {
  const view = viewOf(bytes), wordsEnd = end - 4;
  for (let offset = start + 8; offset < wordsEnd;) {
    const high = view.getUint32(offset),
      low = view.getUint32(offset + 4),
      literalWords = high >>> 1;
    const fill = low & 1, fillWords = (high & 1) * 2 ** 31 + (low >>> 1);
    const next = Math.min(wordsEnd, offset + 8 * (1 + literalWords));
    const literals = new Int32Array(bytes.slice(offset + 8, next).buffer);
    const members = 64 * fill * fillWords + countBits(literals);
    yield { offset, size: next - offset, fill, fillWords, literalWords, members };
    offset = next;
  }
}
