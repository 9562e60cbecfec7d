// Sets of small numbers, as uncompressed arrays of bits.
/** A set of numbers from 0. Its length is even, so that it holds whole 64-bit words. */
export type Bits = Int32Array;

/** An empty set with room for the numbers below `count`. */
export function newBits(count: number): Bits {
  return new Int32Array(2 * Math.ceil(count / 64));
}

/** Tells whether a number is in a set. */
export function hasBit(bits: Bits, bit: number): boolean {
  return (bits[bit >>> 5] & 1 << bit) !== 0;
}

/** Adds a number to a set. */
export function setBit(bits: Bits, bit: number): void {
  bits[bit >>> 5] |= 1 << bit;
}

/** Adds a number to a set, or takes it out if it is there. */
export function toggleBit(bits: Bits, bit: number): void {
  bits[bit >>> 5] ^= 1 << bit;
}

/** Adds the members of `other` to `bits`. */
export function addAll(bits: Bits, other: Bits): void {
  for (let i = 0; i < other.length; i++) bits[i] |= other[i];
}

/** Takes the members of `other` out of `bits`. */
export function removeAll(bits: Bits, other: Bits): void {
  for (let i = 0; i < other.length; i++) bits[i] &= ~other[i];
}

/** Fills `target` with the numbers that are in exactly one of two sets, and returns it. */
export function xorOf(a: Bits, b: Bits, target: Bits): Bits {
  for (let i = 0; i < target.length; i++) target[i] = a[i] ^ b[i];
  return target;
}

/** The number of members. */
export function countBits(bits: Bits): number {
  let count = 0;
  for (let i = 0; i < bits.length; i++) {
    const pairs = bits[i] - (bits[i] >>> 1 & 0x55555555);
    const nibbles = (pairs & 0x33333333) + (pairs >>> 2 & 0x33333333);
    count += Math.imul(nibbles + (nibbles >>> 4) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  return count;
}

/** The least member that is at least `from`, or -1. */
export function nextBit(bits: Bits, from: number): number {
  for (let i = from >>> 5, mask = -1 << from; i < bits.length; i++, mask = -1) {
    const word = bits[i] & mask;
    if (word !== 0) return 32 * i + 31 - Math.clz32(word & -word);
  }
  return -1;
}
