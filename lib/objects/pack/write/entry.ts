// Encodes the entries of a pack.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import type { GitObject } from "../../object.ts";

/** zlib saves nothing worth its call on fewer bytes than this. */
const MIN_DEFLATED = 96;

/** Up to this size, setting up zlib's usual memory would take longer than compressing does. */
const MAX_SMALL = 1536;
const SMALL_MEMORY = { windowBits: 11, memLevel: 5, chunkSize: 2048 };

/** The header of a zlib stream, and that of a final block that is not compressed. */
const STORED_START = [0x78, 0x01, 0x01];
const ADLER_MODULUS = 65521;

/** An entry of a new pack, without its header. */
export interface NewEntry {
  /** The object's type. It is ignored for a delta. */
  readonly type: number;
  /** The size of the object or the delta, once inflated. */
  readonly size: number;
  /** The member that it is a delta on, or -1. */
  readonly base: number;
  /** The number of compressed bytes. */
  readonly length: number;
  /** The compressed bytes. Each piece is lent. */
  readonly pieces: Iterable<Uint8Array>;
}

/** Compresses an object at a level of zlib's. */
export function encodeObject({ type, data }: GitObject, level: number): NewEntry {
  const bytes = deflate(data, level);
  return { type, size: data.length, base: -1, length: bytes.length, pieces: [bytes] };
}

/** Compresses a delta on the member `base`. */
export function encodeDelta(delta: Uint8Array, base: number, level: number): NewEntry {
  const bytes = deflate(delta, level);
  return { type: 0, size: delta.length, base, length: bytes.length, pieces: [bytes] };
}

/** Makes a zlib stream. */
export function deflate(data: Uint8Array, level: number): Uint8Array {
  if (data.length < MIN_DEFLATED) return store(data);
  const memory = data.length <= MAX_SMALL ? SMALL_MEMORY : {};
  return process.getBuiltinModule("node:zlib").deflateSync(data, { level, ...memory });
}

/** Wraps a few bytes in a zlib stream, as they are. */
function store(data: Uint8Array): Uint8Array {
  const { length } = data;
  let low = 1;
  let high = 0;
  for (let at = 0; at < length; at++) {
    low += data[at];
    high += low;
  }
  high %= ADLER_MODULUS;
  low %= ADLER_MODULUS;

  const start = [...STORED_START, length, 0, ~length, 0xff];
  const stream = new Uint8Array(start.length + length + 4);
  stream.set(start);
  stream.set(data, start.length);
  stream.set([high >> 8, high, low >> 8, low], start.length + length);
  return stream;
}

/** Encodes the type with the size's low four bits, and then seven bits of the size to a byte. */
export function encodeTypeAndSize(type: number, size: number): Uint8Array {
  const bytes = [type << 4 | size % 16];
  for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[bytes.length - 1] |= 0x80;
    bytes.push(rest % 128);
  }
  return new Uint8Array(bytes);
}

/**
 * Encodes how far back a delta's base is: seven bits to a byte, the highest first. Every byte but
 * the last stands for one more than it says, so that no number has two encodings.
 */
export function encodeDistance(distance: number): Uint8Array {
  const bytes = [distance % 128];
  for (let rest = Math.floor(distance / 128); rest > 0; rest = Math.floor(rest / 128)) {
    rest--;
    bytes.unshift(0x80 | rest % 128);
  }
  return new Uint8Array(bytes);
}
