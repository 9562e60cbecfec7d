// Changed-path Bloom filters: how a path is hashed, and which bits it sets.
// See https://git-scm.com/docs/gitformat-commit-graph/2.55.0
import { SLASH } from "../../objects/tree.ts";

/** How a layer's filters are made. */
export interface FilterSettings {
  /** Version 2 hashes with murmur3. Version 1 differs in taking bytes above 127 as negative. */
  readonly version: number;
  /** The number of bits that each path sets. */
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

/** The most hashes, or bits per path, that we accept, so that a file cannot make a query slow. */
const MAX_SETTING = 255;

/** The seed of a path's first hash, which picks its first bit. */
export const FIRST_SEED = 0x293ae76f;

/** The seed of a path's second hash, which is the step from one of its bits to the next. */
export const SECOND_SEED = 0x7e646e2c;

/** Tells whether filters with these settings can be read and made. */
export function isUsable({ version, hashCount, bitsPerEntry }: FilterSettings): boolean {
  return (version === 1 || version === 2) &&
    [hashCount, bitsPerEntry].every((value) => value >= 1 && value <= MAX_SETTING);
}

/** Tells whether two settings are the same, apart from the version. */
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
  let hash = seed;
  let at = start;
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

/** Mixes one 32-bit block, with murmur3's constants. */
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

/** One path's own hashes, made when a filter first needs them. */
export class FilterKey {
  readonly #path: Uint8Array;
  /** The filter version that the hashes are for. */
  #version = 0;
  #first = 0;
  #second = 0;
  /** False for a non-ASCII path in version 1, whose hash differs from one CPU to the next. */
  #isReliable = true;

  constructor(path: Uint8Array) {
    this.#path = path;
  }

  /** Tells whether the filter of `length` bytes (not 0) at `bytes[start]` may have the path. */
  mightBeIn(bytes: Uint8Array, start: number, length: number, settings: FilterSettings): boolean {
    if (this.#version !== settings.version) this.#hashFor(settings.version);
    return !this.#isReliable ||
      hasBits(bytes, start, length, this.#first, this.#second, settings.hashCount);
  }

  #hashFor(version: number): void {
    const path = this.#path;
    this.#version = version;
    this.#first = hashPath(path, 0, path.length, FIRST_SEED, version);
    this.#second = hashPath(path, 0, path.length, SECOND_SEED, version);
    this.#isReliable = version > 1 || path.every((byte) => byte < 0x80);
  }
}

/** A path along with its leading directories, all of which a filter has if the path changed. */
export class PathKey {
  readonly #keys: FilterKey[] = [];

  /** @param path A path from the repository's root, with no slash at either end. */
  constructor(path: Uint8Array) {
    for (let end = path.length; end > 0; end = path.lastIndexOf(SLASH, end - 1)) {
      this.#keys.push(new FilterKey(path.subarray(0, end)));
    }
  }

  /** Tells whether the filter of `length` bytes at `bytes[start]` may have all of them. */
  mightBeIn(bytes: Uint8Array, start: number, length: number, settings: FilterSettings): boolean {
    return length === 0 || this.#keys.every((key) => key.mightBeIn(bytes, start, length, settings));
  }
}
