import { compareBytes, copyBytes, readUint32, toHex } from "./bytes.ts";
import { prefaulted, withRoom } from "./columns.ts";
import { sortPairs } from "./sort.ts";
import { inRanges, type Steps } from "./steps.ts";

/** Numbers object IDs from 0 in the order they are added, so that columns can describe them. */
export class IdSet {
  /** The number of IDs. */
  size = 0;
  /** The IDs back to back, by number. Adding one may replace the array. */
  ids: Uint8Array;
  /**
   * A hash table with open addressing. Each slot is two values: an ID's hash, and its number plus
   * one, which is 0 in a free slot. At most two thirds of the slots are in use.
   */
  #slots: Int32Array;

  constructor(readonly idLength: number, capacity = 64) {
    this.ids = new Uint8Array(capacity * idLength);
    this.#slots = new Int32Array(4 << Math.ceil(Math.log2(capacity + 1)));
  }

  /** Makes room for some IDs at once, which is cheaper than growing step by step. */
  reserve(capacity: number): void {
    this.ids = withRoom(this.ids, capacity * this.idLength);
    let length = this.#slots.length;
    while (capacity * 3 > length) length *= 2;
    if (length > this.#slots.length) this.#rehash(length);
  }

  /** Returns the number of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    return this.#slots[this.#slotOf(id, at) + 1] - 1;
  }

  /** Adds the ID that starts at `id[at]` if it is new, and returns its number. */
  add(id: Uint8Array, at = 0): number {
    const slot = this.#slotOf(id, at);
    if (this.#slots[slot + 1] !== 0) return this.#slots[slot + 1] - 1;

    const number = this.size;
    this.size++;
    if (this.size * this.idLength > this.ids.length) {
      this.ids = withRoom(this.ids, this.size * this.idLength);
    }
    copyBytes(id, at, this.ids, number * this.idLength, this.idLength);
    this.#slots[slot] = hashOf(id, at);
    this.#slots[slot + 1] = number + 1;
    if (this.size * 3 > this.#slots.length) this.#rehash(2 * this.#slots.length);
    return number;
  }

  /**
   * Brings the slots of some IDs into the processor's cache, waiting for all of them at once where
   * `add` or `find` would wait for each in turn. The result only keeps the reads from being
   * optimized away.
   */
  prefetch(ids: Uint8Array): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let sum = 0;
    for (let at = 0; at < ids.length; at += this.idLength) {
      sum ^= slots[(hashOf(ids, at) << 1) & mask];
    }
    return sum;
  }

  /** Returns a view of the ID with a number. */
  idAt(number: number): Uint8Array {
    return this.ids.subarray(number * this.idLength, (number + 1) * this.idLength);
  }

  /** Returns the ID with a number, in hex. */
  hexAt(number: number): string {
    return toHex(this.ids, number * this.idLength, this.idLength);
  }

  /** Returns the given numbers in the order of their IDs. */
  *sort(numbers: Uint32Array): Steps<Uint32Array> {
    const { ids, idLength } = this;
    const keys = new Uint32Array(numbers.length);
    yield* inRanges(keys.length, (start, end) => {
      for (let i = start; i < end; i++) keys[i] = readUint32(ids, numbers[i] * idLength);
    });
    const { keys: prefixes, values: sorted } = yield* sortPairs({ keys, values: numbers.slice() });

    // That sorted by the first four bytes. Each run of IDs that share them is sorted again.
    let runStart = 0;
    yield* inRanges(sorted.length, (start, end) => {
      for (let i = start; i < end; i++) {
        if (i + 1 < sorted.length && prefixes[i + 1] === prefixes[i]) continue;
        if (i > runStart) this.#sortByWholeId(sorted.subarray(runStart, i + 1));
        runStart = i + 1;
      }
    });
    return sorted;
  }

  #sortByWholeId(numbers: Uint32Array): void {
    const { ids, idLength } = this;
    numbers.sort((a, b) => compareBytes(ids, a * idLength, ids, b * idLength, idLength));
  }

  /** Finds the slot that holds an ID, or else the free one where it belongs. */
  #slotOf(id: Uint8Array, at: number): number {
    const { ids, idLength } = this;
    const slots = this.#slots;
    const mask = slots.length - 1;
    const hash = hashOf(id, at);
    for (let slot = (hash << 1) & mask;; slot = (slot + 2) & mask) {
      const number = slots[slot + 1] - 1;
      if (number < 0) return slot;
      if (slots[slot] === hash && compareBytes(ids, number * idLength, id, at, idLength) === 0) {
        return slot;
      }
    }
  }

  #rehash(length: number): void {
    const old = this.#slots;
    this.#slots = prefaulted(new Int32Array(length));
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
  }
}

/**
 * Takes four bytes from the middle of an ID as its hash. The first bytes would not do, because
 * people mine IDs that start with digits of their choice.
 */
function hashOf(id: Uint8Array, at: number): number {
  return id[at + 8] << 24 | id[at + 9] << 16 | id[at + 10] << 8 | id[at + 11];
}
