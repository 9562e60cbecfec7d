// Changed-path Bloom filters: how a path is hashed, and which bits it sets.
import { SLASH } from "../objects/tree.ts";

/** How a layer's filters are made. */
export interface FilterSettings {
  /** 2 hashes with murmur3. 1 differs from it for bytes above 127, which it takes as negative. */
  readonly version: number;
  /** The bits that each path sets. */
  readonly hashCount: number;
  /** A filter's length in bits, per path. */
  readonly bitsPerEntry: number;
}

/** What Git writes unless an existing graph or the configuration says otherwise. */
export const DEFAULT_FILTER_SETTINGS: FilterSettings = {
  version: 1,
  hashCount: 7,
  bitsPerEntry: 10,
};

/** A commit that changes more paths gets one byte of ones, which matches every path. */
export const MAX_FILTER_KEYS = 512;

/** Far above any useful value, and low enough that a file cannot make a query slow. */
const MAX_SETTING = 255;

/** The seeds of the two hashes of a path. */
export const FIRST_SEED = 0x293ae76f, SECOND_SEED = 0x7e646e2c;

/** Tells whether filters with these settings can be read and made. */
export function isUsable({ version, hashCount, bitsPerEntry }: FilterSettings): boolean {
  return (version === 1 || version === 2) &&
    [hashCount, bitsPerEntry].every((value) => value >= 1 && value <= MAX_SETTING);
}

/** Tells whether filters differ in nothing, or in their version alone. */
export function hasSameShape(a: FilterSettings, b: FilterSettings): boolean {
  return a.hashCount === b.hashCount && a.bitsPerEntry === b.bitsPerEntry;
}

/** The 32-bit murmur3 hash of the bytes from `start` to `end`, as a filter version has it. */
export function hashPath(
  bytes: Uint8Array,
  start: number,
  end: number,
  seed: number,
  version: number,
): number {
  // Shifting a byte to the top and back extends its sign; shifting by 0 leaves it.
  const sign = version === 1 ? 24 : 0;
  let hash = seed, at = start;
  for (; at + 4 <= end; at += 4) {
    const block = bytes[at] << sign >> sign | (bytes[at + 1] << sign >> sign) << 8 |
      (bytes[at + 2] << sign >> sign) << 16 | bytes[at + 3] << 24;
    hash = Math.imul(rotate(hash ^ scramble(block), 13), 5) + 0xe6546b64 | 0;
  }
  let tail = 0;
  for (let shift = 0; at < end; at++, shift += 8) tail ^= (bytes[at] << sign >> sign) << shift;
  hash ^= scramble(tail) ^ (end - start);
  hash = Math.imul(hash ^ hash >>> 16, 0x85ebca6b);
  hash = Math.imul(hash ^ hash >>> 13, 0xc2b2ae35);
  return hash ^ hash >>> 16;
}

function scramble(block: number): number {
  return Math.imul(rotate(Math.imul(block, 0xcc9e2d51), 15), 0x1b873593);
}

function rotate(value: number, bits: number): number {
  return value << bits | value >>> 32 - bits;
}

/** The bit that a path's hashes pick for one probe of a filter of `length` bytes. */
export function probeBit(first: number, second: number, probe: number, length: number): number {
  return (first + Math.imul(probe, second) >>> 0) % (length << 3 >>> 0) >>> 0;
}

/** Tells whether the filter of `length` bytes at `bytes[start]` has all the bits of a path. */
export function hasBits(
  bytes: Uint8Array,
  start: number,
  length: number,
  first: number,
  second: number,
  hashCount: number,
): boolean {
  for (let probe = 0; probe < hashCount; probe++) {
    const bit = probeBit(first, second, probe, length);
    if ((bytes[start + (bit >>> 3)] & 1 << (bit & 7)) === 0) return false;
  }
  return true;
}

/** A path, hashed once to be looked up in many filters. */
export class PathKey {
  /** By version: the two hashes of the path and of each of its leading directories. */
  readonly #hashes: Int32Array[];

  /** @param path A path from the repository's root, with no slash at either end. */
  constructor(path: Uint8Array) {
    const ends = [...path.keys()].filter((at) => path[at] === SLASH).concat(path.length).reverse();
    // Version 1 hashes non-ASCII bytes differently from one CPU to the next, so it tells nothing.
    const isAscii = (end: number) => path.subarray(0, end).every((byte) => byte < 0x80);
    this.#hashes = [[], ends.filter(isAscii), ends].map((usable, version) =>
      Int32Array.from(
        usable.flatMap((end) =>
          end === 0
            ? []
            : [FIRST_SEED, SECOND_SEED].map((seed) => hashPath(path, 0, end, seed, version))
        ),
      )
    );
  }

  /** False if the filter of `length` bytes at `bytes[start]` proves that the path did not change. */
  mightBeIn(bytes: Uint8Array, start: number, length: number, settings: FilterSettings): boolean {
    const hashes = this.#hashes[settings.version];
    for (let key = 0; key < hashes.length && length > 0; key += 2) {
      const first = hashes[key], second = hashes[key + 1];
      if (!hasBits(bytes, start, length, first, second, settings.hashCount)) return false;
    }
    return true;
  }
}
