// Computes CRC-32s by the faster means: our own tables for short runs, and zlib for long ones.

/** Above this length, zlib's speed outweighs the cost of calling it. */
const LONG_RUN = 128;

/** Loading zlib takes as long as checking this many bytes without it. */
const BYTES_TO_REPAY_ZLIB = 2 ** 23;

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

/** The bytes of long runs so far. Once they would have repaid it, zlib is loaded. */
let longBytesSeen = 0;
let zlib: { crc32(bytes: Uint8Array, previous: number): number } | undefined;

/**
 * Returns the CRC-32 of the bytes from `start` to `end`. `previous` is that of the bytes before.
 */
export function crc32(input: DataView, start: number, end: number, previous = 0): number {
  const length = end - start;
  if (length > LONG_RUN) {
    if (zlib !== undefined) {
      return zlib.crc32(new Uint8Array(input.buffer, input.byteOffset + start, length), previous);
    }
    longBytesSeen += length;
    if (longBytesSeen > BYTES_TO_REPAY_ZLIB) zlib = process.getBuiltinModule("node:zlib");
  }
  return crc32ByTables(input, start, end, previous);
}

/** Does the job of {@linkcode crc32} without zlib, eight bytes at a step. */
function crc32ByTables(input: DataView, start: number, end: number, previous: number): number {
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
