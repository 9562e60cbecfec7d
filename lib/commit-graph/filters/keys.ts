import { compareBytes } from "../../core/bytes.ts";
import { SLASH } from "../../objects/tree.ts";
import {
  type FilterSettings,
  FIRST_SEED,
  hasBits,
  hashPath,
  MAX_FILTER_KEYS,
  probeBit,
  SECOND_SEED,
} from "./bloom.ts";

/** The size of the hash table. It is a power of two, and never more than a quarter full. */
const SLOTS = 4 * MAX_FILTER_KEYS;

/** The set of one commit's changed paths and their leading directories, and its filter. */
export class FilterKeys {
  /** Whether there are too many keys for a filter. */
  isOverfull = false;
  readonly #settings: FilterSettings;
  #count = 0;
  #pathsAdded = 0;
  /** A hash table with open addressing. A slot has a key's number plus one, or 0 if it is empty. */
  readonly #slots = new Uint16Array(SLOTS);
  /** By key: its slot. The columns that follow give its bytes in `paths`, and its two hashes. */
  readonly #slotOfKey = new Uint16Array(MAX_FILTER_KEYS);
  readonly #starts = new Int32Array(MAX_FILTER_KEYS);
  readonly #lengths = new Int32Array(MAX_FILTER_KEYS);
  readonly #firstHashes = new Int32Array(MAX_FILTER_KEYS);
  readonly #secondHashes = new Int32Array(MAX_FILTER_KEYS);

  constructor(settings: FilterSettings) {
    this.#settings = settings;
  }

  /** The length in bytes of the filter. */
  get filterLength(): number {
    if (this.isOverfull) return 1;
    return Math.ceil(this.#count * this.#settings.bitsPerEntry / 8) || 1;
  }

  /** Empties the set for the next commit. */
  clear(): void {
    for (let key = 0; key < this.#count; key++) this.#slots[this.#slotOfKey[key]] = 0;
    this.#count = 0;
    this.#pathsAdded = 0;
    this.isOverfull = false;
  }

  /** Adds a path and its leading directories. `paths` must still hold all those added before. */
  addPath(paths: Uint8Array, start: number, end: number): void {
    this.#pathsAdded++;
    if (this.#pathsAdded > MAX_FILTER_KEYS) this.isOverfull = true;
    // Once a key is found to be there, so are the directories above it.
    while (end > start && !this.isOverfull && this.#addKey(paths, start, end)) {
      end--;
      while (end > start && paths[end] !== SLASH) end--;
    }
  }

  /** Sets the filter's bits in `filterLength` bytes of zeros. */
  writeFilter(target: Uint8Array, at: number): void {
    if (this.isOverfull) {
      target[at] = 0xff;
      return;
    }
    const length = this.filterLength;
    for (let key = 0; key < this.#count; key++) {
      for (let probe = 0; probe < this.#settings.hashCount; probe++) {
        const bit = probeBit(this.#firstHashes[key], this.#secondHashes[key], probe, length);
        target[at + (bit >>> 3)] |= 1 << (bit & 7);
      }
    }
  }

  /** Tells whether a filter, of any length, has the bits of every key. */
  areAllIn(filter: Uint8Array): boolean {
    if (this.isOverfull) return filter.every((byte) => byte === 0xff);
    for (let key = 0; key < this.#count; key++) {
      const first = this.#firstHashes[key];
      const second = this.#secondHashes[key];
      if (!hasBits(filter, 0, filter.length, first, second, this.#settings.hashCount)) return false;
    }
    return true;
  }

  /** Adds a key if there is room, and tells whether it is new. */
  #addKey(paths: Uint8Array, start: number, end: number): boolean {
    const { version } = this.#settings;
    const length = end - start;
    const hash = hashPath(paths, start, end, FIRST_SEED, version);
    let slot = hash & (SLOTS - 1);
    for (; this.#slots[slot] !== 0; slot = (slot + 1) & (SLOTS - 1)) {
      const key = this.#slots[slot] - 1;
      if (this.#firstHashes[key] !== hash || this.#lengths[key] !== length) continue;
      if (compareBytes(paths, this.#starts[key], paths, start, length) === 0) return false;
    }
    if (this.#count === MAX_FILTER_KEYS) {
      this.isOverfull = true;
      return true;
    }

    const key = this.#count;
    this.#count++;
    this.#slots[slot] = key + 1;
    this.#slotOfKey[key] = slot;
    this.#starts[key] = start;
    this.#lengths[key] = length;
    this.#firstHashes[key] = hash;
    this.#secondHashes[key] = hashPath(paths, start, end, SECOND_SEED, version);
    return true;
  }
}
