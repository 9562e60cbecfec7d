// Makes the deltas that delta.ts applies. The base is indexed in blocks, and a hash that rolls over
// the target finds them.
import { withRoom } from "../../../core/columns.ts";

const BLOCK = 16;

/** How many blocks with the right hash are compared before the best so far is taken. */
const MAX_PROBES = 32;

/** A match of this length is not worth improving on. */
const LONG_MATCH = 4096;

/** The longest insert, and the longest copy that every version of Git reads. */
const MAX_INSERT = 127;
const MAX_COPY = 0x10000;

const MULTIPLIER = 0x01000193;

/** The weight in a hash of the byte that has just left the block. */
const LEAVING = Array.from({ length: BLOCK }).reduce<number>((it) => Math.imul(it, MULTIPLIER), 1);

/** An object that is ready to be the base of deltas. */
export class DeltaBase {
  /** By hash, the first block plus one; by block, the next one of the same hash plus one. */
  readonly #heads: Int32Array;
  readonly #next: Int32Array;
  /** By hash, a bit per block for five more bits of it. Most hashes that no block has fail here. */
  readonly #sieve: Int32Array;
  readonly #shift: number;
  /** Where in the base the last match starts. */
  #matchAt = 0;

  constructor(readonly bytes: Uint8Array) {
    const blocks = Math.floor(bytes.length / BLOCK);
    this.#shift = Math.clz32(blocks | 15);
    this.#heads = new Int32Array(1 << 32 - this.#shift);
    const heads = this.#heads;
    this.#next = new Int32Array(blocks);
    const next = this.#next;
    this.#sieve = new Int32Array(heads.length);
    const sieve = this.#sieve;
    for (let block = blocks - 1; block >= 0; block--) {
      const hash = hashAt(bytes, block * BLOCK);
      const slot = slotOf(hash, this.#shift);
      sieve[slot] |= 1 << hash;
      // Of a run of equal blocks just the first is kept, since it starts the longest match.
      next[block] = heads[slot] === block + 2 ? next[block + 1] : heads[slot];
      heads[slot] = block + 1;
    }
  }

  /** A delta that makes `target`, if there is one of at most `limit` bytes. */
  deltaTo(target: Uint8Array, limit: number): Uint8Array | undefined {
    const base = this.bytes;
    const delta = new DeltaWriter(base.length, target.length);
    const last = target.length - BLOCK;
    let done = 0;
    for (let at = 0;;) {
      const end = Math.min(last, done + limit + BLOCK - delta.length);
      if ((at = this.#nextCandidate(target, at, end)) > end) break;
      const length = this.#longestMatch(target, at);
      if (length < BLOCK) {
        at++;
        continue;
      }
      let start = at;
      let from = this.#matchAt;
      for (; start > done && from > 0 && target[start - 1] === base[from - 1]; start--) from--;
      delta.insert(target, done, start);
      done = at += length;
      delta.copy(from, done - start);
    }
    if (delta.length + target.length - done > limit) return undefined;
    delta.insert(target, done, target.length);
    return delta.length <= limit ? delta.bytes.subarray(0, delta.length) : undefined;
  }

  /** The first place from `at` to `end` whose block passes the sieve, or one beyond `end`. */
  #nextCandidate(target: Uint8Array, at: number, end: number): number {
    if (at > end) return at;
    const sieve = this.#sieve;
    const shift = this.#shift;
    for (let hash = hashAt(target, at); (sieve[slotOf(hash, shift)] & 1 << hash) === 0; at++) {
      if (at === end) return end + 1;
      hash = Math.imul(hash, MULTIPLIER) + target[at + BLOCK] - Math.imul(target[at], LEAVING) | 0;
    }
    return at;
  }

  #longestMatch(target: Uint8Array, at: number): number {
    const base = this.bytes;
    let best = 0;
    let block = this.#heads[slotOf(hashAt(target, at), this.#shift)] - 1;
    for (let probe = 0; block >= 0 && probe < MAX_PROBES && best < LONG_MATCH; probe++) {
      const from = block * BLOCK;
      const most = Math.min(base.length - from, target.length - at);
      let length = 0;
      while (length < most && base[from + length] === target[at + length]) length++;
      if (length > best) this.#matchAt = from;
      best = Math.max(best, length);
      block = this.#next[block] - 1;
    }
    return best;
  }
}

function slotOf(hash: number, shift: number): number {
  return Math.imul(hash, 0x9e3779b1) >>> shift;
}

function hashAt(bytes: Uint8Array, at: number): number {
  let hash = 0;
  for (let i = 0; i < BLOCK; i++) hash = Math.imul(hash, MULTIPLIER) + bytes[at + i] | 0;
  return hash;
}

class DeltaWriter {
  bytes: Uint8Array = new Uint8Array(64);
  length = 0;

  constructor(baseSize: number, resultSize: number) {
    for (let size of [baseSize, resultSize]) {
      for (; size > 127; size >>>= 7) this.bytes[this.length++] = size | 0x80;
      this.bytes[this.length++] = size;
    }
  }

  insert(source: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at += MAX_INSERT) {
      const count = Math.min(end - at, MAX_INSERT);
      this.bytes = withRoom(this.bytes, this.length + 1 + count);
      const bytes = this.bytes;
      bytes[this.length++] = count;
      for (let i = 0; i < count; i++) bytes[this.length++] = source[at + i];
    }
  }

  copy(start: number, length: number): void {
    for (let from = start; from < start + length; from += MAX_COPY) {
      const count = Math.min(start + length - from, MAX_COPY);
      this.bytes = withRoom(this.bytes, this.length + 7);
      const bytes = this.bytes;
      const instruction = this.length++;
      bytes[instruction] = 0x80;
      // Four bytes of offset and two of length follow, less those that are zero.
      for (let field = 0; field < 6; field++) {
        const byte = (field < 4 ? from >>> 8 * field : count >>> 8 * (field - 4)) & 255;
        if (byte === 0) continue;
        bytes[instruction] |= 1 << field;
        bytes[this.length++] = byte;
      }
    }
  }
}
