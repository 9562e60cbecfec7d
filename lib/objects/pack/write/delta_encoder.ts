// Makes the deltas that delta.ts applies. The base is indexed in blocks, and a hash that rolls over
// the target finds them.
import { viewOf } from "../../../core/bytes.ts";
import { withRoom } from "../../../core/columns.ts";
import { DeltaWriter } from "./delta_writer.ts";

/** The length of a block, and so of the shortest match. */
const BLOCK = 16;

/** How many blocks with the right hash are compared before the best so far is taken. */
const MAX_PROBES = 32;

/** A match of this length is not worth improving on. */
const LONG_MATCH = 4096;

/** How far the hash moves left for each byte, so that a byte has left it after one block. */
const ROLL = 32 / BLOCK;

/** What each byte adds to the hash: fixed numbers that look random. */
const BYTE_HASHES = Int32Array.from({ length: 256 }, (_, byte) => {
  const mixed = Math.imul(byte + 1, 0x9e3779b1);
  const remixed = Math.imul(mixed ^ mixed >>> 15, 0x85ebca6b);
  return remixed ^ remixed >>> 13;
});

/** The number of places at which `resembles` looks at a target. */
const SAMPLES = 32;
/** How many of them must be in the base. A target that is half copied has about 16. */
const MIN_SHARED_SAMPLES = 4;
/** A smaller target is encoded in about the time that sampling it takes. */
const MIN_SAMPLED_SIZE = 2048;

/** An object that is ready to be the base of deltas. Its tables can be reused for another. */
export class DeltaBase {
  #bytes!: Uint8Array;
  #view!: DataView;
  /** For each slot of the hash table, its first block plus one, or 0. */
  #heads = new Int32Array(0);
  /** For each block, the next one of its slot plus one, or 0. */
  #next = new Int32Array(0);
  /**
   * For each slot, a bit for the next five bits of each of its blocks' hashes. It rules out most
   * hashes that no block has, without a look at the base.
   */
  #sieve = new Int32Array(0);
  /** How far a hash is shifted to leave its slot. */
  #shift = 0;

  constructor(bytes: Uint8Array = new Uint8Array(0)) {
    this.index(bytes);
  }

  /** Makes another object the base. */
  index(bytes: Uint8Array): this {
    const blocks = Math.floor(bytes.length / BLOCK);
    const shift = Math.clz32(blocks | 63);
    const slots = 1 << 32 - shift;
    const heads = withRoom(this.#heads, slots).fill(0, 0, slots);
    const sieve = withRoom(this.#sieve, slots).fill(0, 0, slots);
    const next = withRoom(this.#next, blocks);
    for (let block = blocks - 1; block >= 0; block--) {
      const hash = hashAt(bytes, block * BLOCK);
      const slot = hash >>> shift;
      sieve[slot] |= 1 << (hash >>> shift - 5);
      // Of a run of equal blocks only the first is kept, since it starts the longest match.
      next[block] = heads[slot] === block + 2 ? next[block + 1] : heads[slot];
      heads[slot] = block + 1;
    }
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
    this.#heads = heads;
    this.#next = next;
    this.#sieve = sieve;
    this.#shift = shift;
    return this;
  }

  /**
   * Tells from some samples whether much of `target` may be in the base. Most pairs in a search are
   * unrelated, and this rejects them in a time that does not grow with their size.
   */
  resembles(target: Uint8Array): boolean {
    if (target.length < MIN_SAMPLED_SIZE) return true;
    const view = viewOf(target);
    const spacing = Math.floor(target.length / SAMPLES);
    let shared = 0;
    for (let sample = 0; sample < SAMPLES && shared < MIN_SHARED_SAMPLES; sample++) {
      if (this.#hasBlockNear(target, view, sample * spacing)) shared++;
    }
    return shared >= MIN_SHARED_SAMPLES;
  }

  /**
   * Returns a delta that makes `target`, if it finds one of at most `limit` bytes. The limit does
   * not change which delta that is. It is lent until `delta` is next used.
   */
  deltaTo(target: Uint8Array, limit: number, delta = new DeltaWriter()): Uint8Array | undefined {
    const base = this.#bytes;
    const view = viewOf(target);
    const last = target.length - BLOCK;
    delta.start(base.length, target.length);
    // The delta so far makes the target's first `done` bytes.
    let done = 0;
    let at = 0;
    while (true) {
      // Beyond `end`, the bytes to insert before a match would already break the limit.
      const end = Math.min(last, done + limit + BLOCK - delta.length) | 0;
      at = this.#nextCandidate(target, at, end);
      if (at > end) break;
      const match = this.#longestMatch(target, view, at);
      if (match.length < BLOCK) {
        at++;
        continue;
      }

      // The match may also reach back before its block.
      let start = at;
      let from = match.from;
      while (start > done && from > 0 && target[start - 1] === base[from - 1]) {
        start--;
        from--;
      }
      delta.insert(target, done, start);
      at += match.length;
      done = at;
      delta.copy(from, done - start);
    }

    if (delta.length + target.length - done > limit) return undefined;
    delta.insert(target, done, target.length);
    return delta.length <= limit ? delta.bytes.subarray(0, delta.length) : undefined;
  }

  /** Tells whether a block of the base is in the target, less than a block after `start`. */
  #hasBlockNear(target: Uint8Array, view: DataView, start: number): boolean {
    const end = start + BLOCK - 1;
    let at = this.#nextCandidate(target, start, end);
    while (at <= end && this.#longestMatch(target, view, at, BLOCK).length < BLOCK) {
      at = this.#nextCandidate(target, at + 1, end);
    }
    return at <= end;
  }

  /**
   * Finds the first offset from `at` to `end` whose block passes the sieve, or one beyond `end`.
   */
  #nextCandidate(target: Uint8Array, at: number, end: number): number {
    if (at > end) return at;
    const sieve = this.#sieve;
    const shift = this.#shift - 5;
    const byteHashes = BYTE_HASHES;
    for (let hash = hashAt(target, at);; at++) {
      const bit = hash >>> shift;
      if ((sieve[bit >>> 5] & 1 << bit) !== 0) return at;
      if (at === end) return end + 1;
      hash = (hash << ROLL) + byteHashes[target[at + BLOCK]] | 0;
    }
  }

  /**
   * Finds the longest run of the base, of up to `most` bytes, that starts at a block and equals the
   * target's at `at`.
   */
  #longestMatch(
    target: Uint8Array,
    view: DataView,
    at: number,
    most = target.length - at,
  ): { from: number; length: number } {
    const baseLength = this.#bytes.length;
    const enough = Math.min(most, LONG_MATCH);
    let best = 0;
    let bestFrom = 0;
    let block = this.#heads[hashAt(target, at) >>> this.#shift] - 1;
    for (let probe = 0; block >= 0 && probe < MAX_PROBES && best < enough; probe++) {
      const from = block * BLOCK;
      const length = commonLength(this.#view, from, view, at, Math.min(baseLength - from, most));
      if (length > best) {
        best = length;
        bestFrom = from;
      }
      block = this.#next[block] - 1;
    }
    return { from: bestFrom, length: best };
  }
}

/** Hashes the block that starts at `bytes[at]`. Only the high bits depend on all of it. */
function hashAt(bytes: Uint8Array, at: number): number {
  const byteHashes = BYTE_HASHES;
  let hash = 0;
  for (let i = at; i < at + BLOCK; i += 4) {
    hash = (hash << 4 * ROLL) + (byteHashes[bytes[i]] << 3 * ROLL) +
        (byteHashes[bytes[i + 1]] << 2 * ROLL) + (byteHashes[bytes[i + 2]] << ROLL) +
        byteHashes[bytes[i + 3]] | 0;
  }
  return hash;
}

/** Counts the bytes, up to `most`, that are equal from `aAt` and `bAt` on, a word at a time. */
export function commonLength(
  a: DataView,
  aAt: number,
  b: DataView,
  bAt: number,
  most: number,
): number {
  let length = 0;
  while (length + 4 <= most && a.getInt32(aAt + length, true) === b.getInt32(bAt + length, true)) {
    length += 4;
  }
  while (length < most && a.getUint8(aAt + length) === b.getUint8(bAt + length)) length++;
  return length;
}
