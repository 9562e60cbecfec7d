// Makes the deltas that delta.ts applies. The base is indexed in blocks, and a hash that rolls over
// the target finds them.
import { copyBytes } from "../../../core/bytes.ts";
import { withRoom } from "../../../core/columns.ts";
import { COPY_FLAG } from "../delta.ts";

/** The length of a block, and so of the shortest match. */
const BLOCK = 16;

/** How many blocks with the right hash are compared before the best so far is taken. */
const MAX_PROBES = 32;

/** A match of this length is not worth improving on. */
const LONG_MATCH = 4096;

/** The most bytes that one instruction inserts. */
const MAX_INSERT = 127;
/** The longest copy that every version of Git reads. */
const MAX_COPY = 0x10000;

/** What the rolling hash is multiplied by before each byte is added. */
const MULTIPLIER = 0x01000193;

/** The weight in a hash of the byte that has just left the block. */
const LEAVING = Array.from({ length: BLOCK }).reduce<number>((it) => Math.imul(it, MULTIPLIER), 1);

/** An object that is ready to be the base of deltas. */
export class DeltaBase {
  /** For each slot of the hash table, its first block plus one, or 0. */
  readonly #heads: Int32Array;
  /** For each block, the next one of its slot plus one, or 0. */
  readonly #next: Int32Array;
  /**
   * For each slot, a bit for the low five bits of each of its blocks' hashes. It rules out most
   * hashes that no block has, without a look at the base.
   */
  readonly #sieve: Int32Array;
  readonly #shift: number;

  constructor(readonly bytes: Uint8Array) {
    const blocks = Math.floor(bytes.length / BLOCK);
    this.#shift = Math.clz32(blocks | 15);
    const slots = 1 << 32 - this.#shift;
    // For a small base, each allocation costs more than filling it.
    const tables = new Int32Array(2 * slots + blocks);
    const heads = tables.subarray(0, slots);
    const sieve = tables.subarray(slots, 2 * slots);
    const next = tables.subarray(2 * slots);
    for (let block = blocks - 1; block >= 0; block--) {
      const hash = hashAt(bytes, block * BLOCK);
      const slot = slotOf(hash, this.#shift);
      sieve[slot] |= 1 << hash;
      // Of a run of equal blocks only the first is kept, since it starts the longest match.
      next[block] = heads[slot] === block + 2 ? next[block + 1] : heads[slot];
      heads[slot] = block + 1;
    }
    this.#heads = heads;
    this.#next = next;
    this.#sieve = sieve;
  }

  /** Returns a delta that makes `target`, if it finds one of at most `limit` bytes. */
  deltaTo(target: Uint8Array, limit: number): Uint8Array | undefined {
    const base = this.bytes;
    const delta = new DeltaWriter(base.length, target.length);
    const last = target.length - BLOCK;
    // The delta so far makes the target's first `done` bytes.
    let done = 0;
    let at = 0;
    while (true) {
      // Beyond `end`, the bytes to insert before a match would already break the limit.
      const end = Math.min(last, done + limit + BLOCK - delta.length);
      at = this.#nextCandidate(target, at, end);
      if (at > end) break;
      const match = this.#longestMatch(target, at);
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
    return delta.length <= limit ? delta.bytes.slice(0, delta.length) : undefined;
  }

  /**
   * Finds the first offset from `at` to `end` whose block passes the sieve, or one beyond `end`.
   */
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

  /** Finds the longest run of the base that starts at a block and equals the target's at `at`. */
  #longestMatch(target: Uint8Array, at: number): { from: number; length: number } {
    const base = this.bytes;
    let best = 0;
    let bestFrom = 0;
    let block = this.#heads[slotOf(hashAt(target, at), this.#shift)] - 1;
    for (let probe = 0; block >= 0 && probe < MAX_PROBES && best < LONG_MATCH; probe++) {
      const from = block * BLOCK;
      const most = Math.min(base.length - from, target.length - at);
      let length = 0;
      while (length < most && base[from + length] === target[at + length]) length++;
      if (length > best) {
        best = length;
        bestFrom = from;
      }
      block = this.#next[block] - 1;
    }
    return { from: bestFrom, length: best };
  }
}

function slotOf(hash: number, shift: number): number {
  return Math.imul(hash, 0x9e3779b1) >>> shift;
}

/** Hashes the block that starts at `bytes[at]`. */
function hashAt(bytes: Uint8Array, at: number): number {
  let hash = 0;
  for (let i = 0; i < BLOCK; i++) hash = Math.imul(hash, MULTIPLIER) + bytes[at + i] | 0;
  return hash;
}

/** Where each delta starts out. Most fit, and most that are tried are thrown away. */
const scratch = new Uint8Array(2 ** 14);

/** Collects a delta's instructions. Its bytes are lent until the next one is made. */
class DeltaWriter {
  bytes: Uint8Array = scratch;
  length = 0;

  constructor(baseSize: number, resultSize: number) {
    this.#writeSize(baseSize);
    this.#writeSize(resultSize);
  }

  insert(source: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at += MAX_INSERT) {
      const count = Math.min(end - at, MAX_INSERT);
      this.bytes = withRoom(this.bytes, this.length + 1 + count);
      this.#writeByte(count);
      copyBytes(source, at, this.bytes, this.length, count);
      this.length += count;
    }
  }

  copy(start: number, length: number): void {
    for (let from = start; from < start + length; from += MAX_COPY) {
      const count = Math.min(start + length - from, MAX_COPY);
      this.bytes = withRoom(this.bytes, this.length + 7);
      const instruction = this.length;
      this.#writeByte(COPY_FLAG);
      // Four bytes of offset and two of length follow, less those that are zero.
      for (let field = 0; field < 6; field++) {
        const byte = (field < 4 ? from >>> 8 * field : count >>> 8 * (field - 4)) & 255;
        if (byte === 0) continue;
        this.bytes[instruction] |= 1 << field;
        this.#writeByte(byte);
      }
    }
  }

  #writeSize(size: number): void {
    for (; size > 127; size >>>= 7) this.#writeByte(size | 0x80);
    this.#writeByte(size);
  }

  /** Appends a byte, for which there must be room. */
  #writeByte(byte: number): void {
    this.bytes[this.length] = byte;
    this.length++;
  }
}
