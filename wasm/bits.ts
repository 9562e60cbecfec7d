// Reads compressed data bit by bit. A position is an address times 8, so the input must lie in the
// first 512 MiB of memory. Reads are not checked: a reader compares its position with the limit
// now and then, and meanwhile reads a few bytes of whatever follows the input.
import { type bool, load, u32, type u64 } from "./builtins.ts";

export let bitPosition: u32 = 0;
export let bitLimit: u32 = 0;

export function startInput(start: u32, end: u32): void {
  bitPosition = start * 8;
  bitLimit = end * 8;
}

export function moveTo(position: u32): void {
  bitPosition = position;
}

/** Returns at least 57 bits of input from a position on. */
export function peek(position: u32): u64 {
  return load<u64>(position >> 3) >> (position & 7);
}

/** Returns the lowest `count` of some bits. */
export function lowBits(bits: u64, count: u32): u32 {
  return u32(bits) & (1 << count) - 1;
}

/** Reads a number of `count` bits. */
export function take(count: u32): u32 {
  const value = lowBits(peek(bitPosition), count);
  bitPosition += count;
  return value;
}

/** Skips to the next whole byte and over `length` bytes, and returns their address. */
export function takeBytes(length: u32): u32 {
  const address = (bitPosition + 7) >> 3;
  bitPosition = (address + length) * 8;
  return address;
}

/** Tells whether more has been read than the input has. */
export function isExhausted(): bool {
  return bitPosition > bitLimit;
}
