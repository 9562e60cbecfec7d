// Computes CRC-32s, eight bytes at a step. `node:zlib` can too, but it has to be loaded first, and
// for the smallest pack entries calling it costs more than the work.

/** The CRC's polynomial, with its bits reversed. */
const POLYNOMIAL = 0xedb88320;

/** Eight tables of 256: table `n` advances a byte's effect past `n` further bytes. */
const TABLES = new Int32Array(8 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
  TABLES[byte] = crc;
}
for (let i = 256; i < TABLES.length; i++) {
  TABLES[i] = TABLES[i - 256] >>> 8 ^ TABLES[TABLES[i - 256] & 255];
}

/**
 * Returns the CRC-32 of the bytes from `start` to `end`. `previous` is that of the bytes before.
 */
export function crc32(input: DataView, start: number, end: number, previous = 0): number {
  const tables = TABLES;
  let crc = ~previous;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const low = crc ^ input.getInt32(at, true);
    const high = input.getInt32(at + 4, true);
    crc = tables[1792 + (low & 255)] ^ tables[1536 + (low >>> 8 & 255)] ^
      tables[1280 + (low >>> 16 & 255)] ^ tables[1024 + (low >>> 24)] ^
      tables[768 + (high & 255)] ^ tables[512 + (high >>> 8 & 255)] ^
      tables[256 + (high >>> 16 & 255)] ^ tables[high >>> 24];
  }
  for (; at < end; at++) crc = crc >>> 8 ^ tables[(crc ^ input.getUint8(at)) & 255];
  return ~crc >>> 0;
}
