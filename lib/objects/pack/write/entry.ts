// Compresses the entries of a pack.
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
  return entryFrom(deflate(data, level), { type, size: data.length, base: -1 });
}

/** Compresses a delta on the member `base`. */
export function encodeDelta(delta: Uint8Array, base: number, level: number): NewEntry {
  return entryFrom(deflate(delta, level), { type: 0, size: delta.length, base });
}

/** Makes an entry of data that is compressed already. */
export function entryFrom(
  compressed: Uint8Array,
  { type, size, base }: Pick<NewEntry, "type" | "size" | "base">,
): NewEntry {
  return { type, size, base, length: compressed.length, pieces: [compressed] };
}

/** Makes a zlib stream. */
export function deflate(data: Uint8Array, level: number): Uint8Array {
  if (data.length < MIN_DEFLATED) return store(data);
  // The result is a view of a buffer of `chunkSize`. It is made at once, and holds nearly any.
  const memory = data.length <= MAX_SMALL ? SMALL_MEMORY : { chunkSize: data.length };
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
