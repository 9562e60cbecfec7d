// Converts, compares and copies bytes. Many functions take an array and an offset instead of a
// view, because making a view costs more than the work on an object ID does.
/** The value of each hex digit by its character code, and -1 for other characters. */
const HEX_VALUES = Int8Array.from({ length: 256 }, (_, code) => {
  const value = parseInt(String.fromCharCode(code), 16);
  return Number.isNaN(value) ? -1 : value;
});

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Spells bytes in lower-case hex. */
export function toHex(bytes: Uint8Array, at = 0, length: number = bytes.length - at): string {
  return bytes.subarray(at, at + length).toHex();
}

/** Reads hex of either case. Throws a `SyntaxError` for anything else. */
export function fromHex(hex: string): Uint8Array {
  try {
    return Uint8Array.fromHex(hex);
  } catch {
    throw new SyntaxError(`Cannot read "${hex}" as hex: expected pairs of the digits 0-9 and a-f`);
  }
}

/** Tells whether a text has only hex digits. */
export function isHex(text: string): boolean {
  return /^[0-9a-f]*$/i.test(text);
}

/** Decodes `length` bytes from the hex at `source[from]`. Returns false if it is not hex. */
export function decodeHex(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  at: number,
  length: number,
): boolean {
  // A character that is no hex digit makes its byte negative, and with it this union of all bytes.
  let union = 0;
  for (let i = 0; i < length; i++) {
    const byte = HEX_VALUES[source[from + 2 * i]] << 4 | HEX_VALUES[source[from + 2 * i + 1]];
    target[at + i] = byte;
    union |= byte;
  }
  return union >= 0;
}

/** Encodes text as UTF-8. */
export function encodeText(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Decodes UTF-8. Invalid bytes become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

/** Orders two runs of `length` bytes: negative, zero or positive. */
export function compareBytes(
  a: Uint8Array,
  aAt: number,
  b: Uint8Array,
  bAt: number,
  length: number,
): number {
  for (let i = 0; i < length; i++) {
    const difference = a[aAt + i] - b[bAt + i];
    if (difference !== 0) return difference;
  }
  return 0;
}

/** Tells whether two arrays hold the same bytes. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && compareBytes(a, 0, b, 0, a.length) === 0;
}

/** Copies a short run, such as an object ID, without the cost of making a view. */
export function copyBytes(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  at: number,
  length: number,
): void {
  for (let i = 0; i < length; i++) target[at + i] = source[from + i];
}

/** Copies `length` bytes, a multiple of four, a word at a time. It is faster than `copyBytes`. */
export function copyWords(
  source: DataView,
  from: number,
  target: DataView,
  at: number,
  length: number,
): void {
  for (let i = 0; i < length; i += 4) {
    target.setInt32(at + i, source.getInt32(from + i, true), true);
  }
}

/** Joins arrays into one. */
export function concatBytes(pieces: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return joined;
}

/** Makes a `DataView` of exactly these bytes. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a big-endian number of up to six bytes. */
export function readUint(bytes: Uint8Array, at: number, size: number): number {
  return bytes.subarray(at, at + size).reduce((value, byte) => value * 256 + byte, 0);
}

/** Reads a big-endian 32-bit number. */
export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

/** Reads a big-endian 64-bit number. It is exact up to 2^53, which is beyond any file's size. */
export function readUint64(bytes: Uint8Array, at: number): number {
  return readUint32(bytes, at) * 2 ** 32 + readUint32(bytes, at + 4);
}

/** Writes a big-endian 32-bit number. */
export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

/** Writes a big-endian 64-bit number of at most 2^53. */
export function writeUint64(bytes: Uint8Array, at: number, value: number): void {
  writeUint32(bytes, at, Math.floor(value / 2 ** 32));
  writeUint32(bytes, at + 4, value >>> 0);
}

/** Writes big-endian 32-bit numbers, adding `start` to each. */
export function encodeUint32s(values: ArrayLike<number>, start = 0): Uint8Array {
  const bytes = new Uint8Array(4 * values.length);
  const view = viewOf(bytes);
  for (let i = 0; i < values.length; i++) view.setUint32(4 * i, start + values[i]);
  return bytes;
}
