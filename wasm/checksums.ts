// The checksums of a zlib stream and of a pack entry.
import { load, memory, min, store, u32, type u8 } from "./builtins.ts";

const ADLER_MODULUS: u32 = 65521;

/** The most bytes whose sums stay below 2^32. */
const ADLER_RUN: u32 = 5552;

/** The CRC's polynomial, with its bits reversed. */
const POLYNOMIAL: u32 = 0xedb88320;

/** Eight tables of 256: table `n` advances a byte's effect past `n` further bytes. */
const CRC_TABLES: u32 = memory.data(4 * 8 * 256, 4);
for (let byte: u32 = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * POLYNOMIAL;
  store<u32>(CRC_TABLES + 4 * byte, crc);
}
for (let i: u32 = 0; i < 7 * 256; i++) {
  const crc = load<u32>(CRC_TABLES + 4 * i);
  store<u32>(CRC_TABLES + 4 * (256 + i), crc >> 8 ^ effectOf(crc, 0));
}

/** The effect of the lowest of some bytes on a CRC, `distance` bytes later. */
function effectOf(bytes: u32, distance: u32): u32 {
  return load<u32>(CRC_TABLES + 1024 * distance + 4 * (bytes & 255));
}

export function crc32(start: u32, end: u32): u32 {
  let crc = ~u32(0);
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const low = crc ^ load<u32>(at);
    const high = load<u32>(at, 4);
    crc = effectOf(high, 3) ^ effectOf(high >> 8, 2) ^ effectOf(high >> 16, 1) ^
      effectOf(high >> 24, 0) ^ effectOf(low, 7) ^ effectOf(low >> 8, 6) ^
      effectOf(low >> 16, 5) ^ effectOf(low >> 24, 4);
  }
  for (; at < end; at++) crc = crc >> 8 ^ effectOf(crc ^ load<u8>(at), 0);
  return ~crc;
}

export function adler32(start: u32, end: u32): u32 {
  let low: u32 = 1;
  let high: u32 = 0;
  for (let at = start; at < end;) {
    for (const runEnd = min<u32>(end, at + ADLER_RUN); at < runEnd; at++) {
      low += load<u8>(at);
      high += low;
    }
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return high << 16 | low;
}
