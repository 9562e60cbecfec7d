// Reads and writes the header of a chunk file: its signature, and the fields that its format
// describes.
import { encodeText, readUint, toHex } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { type HashAlgorithm, hashFromVersion, hashVersion } from "../core/hash.ts";
import { type ChunkFormat, headerSize, TAG_SIZE } from "./format.ts";

/** A file's header. */
export interface Header {
  /** Every field by name. */
  readonly fields: Readonly<Record<string, number>>;
  readonly hash: HashAlgorithm;
  readonly chunkCount: number;
}

/** Spells a signature or chunk ID: as its characters if all are printable, or else in hex. */
export function decodeTag(bytes: Uint8Array, at: number): string {
  const codes = [...bytes.subarray(at, at + TAG_SIZE)];
  if (codes.every((code) => code >= 0x20 && code < 0x7f)) return String.fromCharCode(...codes);
  return `0x${toHex(bytes, at, TAG_SIZE)}`;
}

/** Reads a header as far as it makes sense, and adds what is wrong with it to `faults`. */
export function decodeHeader(
  format: ChunkFormat,
  bytes: Uint8Array,
  context: { file: string; hash?: HashAlgorithm; faults: Finding[] },
): Header {
  function fault(offset: number, code: Code, message: string): void {
    context.faults.push(errorAt({ file: context.file, offset }, code, message));
  }

  const signature = decodeTag(bytes, 0);
  if (signature !== format.signature) {
    fault(0, "signature", `signature is "${signature}", expected "${format.signature}"`);
  }
  const fields: Record<string, number> = {};
  let hash = format.hash ?? context.hash;
  let chunkCount = 0;
  let offset = TAG_SIZE;
  for (const [name, { size, role, allowed }] of Object.entries(format.header)) {
    const value = readUint(bytes, offset, size);
    fields[name] = value;
    if (role === "chunkCount") chunkCount = value;
    if (role === "hash") hash ??= hashFromVersion(value);
    if (role === "hash" && (hash === undefined || hashVersion(hash) !== value)) {
      const expected = hash === undefined ? "1 or 2" : `${hashVersion(hash)} (${hash})`;
      fault(offset, "hash-version", `hash version is ${value}, expected ${expected}`);
    } else if (allowed !== undefined && !allowed.includes(value)) {
      fault(offset, "header-field", `${name} is ${value}, expected ${allowed.join(" or ")}`);
    }
    offset += size;
  }
  return { fields, hash: hash ?? "sha1", chunkCount };
}

/** Completes a header from the fields that a writer was given. */
export function planHeader(format: ChunkFormat, given: Header): Header {
  const fields: Record<string, number> = {};
  const refusal = `Cannot write the ${format.name} header`;
  for (const name of Object.keys(given.fields)) {
    if (!(name in format.header)) throw new TypeError(`${refusal}: it has no field "${name}"`);
  }
  for (const [name, { size, role, allowed }] of Object.entries(format.header)) {
    const valueOfRole = role === "hash" ? hashVersion(given.hash) : given.chunkCount;
    const value = role === undefined ? given.fields[name] ?? allowed?.[0] ?? 0 : valueOfRole;
    const fits = Number.isInteger(value) && value >= 0 && value < 256 ** size;
    if (!fits || allowed?.includes(value) === false) {
      const expected = allowed?.join(" or ") ?? `0 to ${256 ** size - 1}`;
      throw new RangeError(`${refusal}: ${name} is ${value}, expected ${expected}`);
    }
    fields[name] = value;
  }
  return { ...given, fields };
}

/** Writes a header. */
export function encodeHeader(format: ChunkFormat, header: Header): Uint8Array {
  const bytes = new Uint8Array(headerSize(format));
  bytes.set(encodeText(format.signature));
  let offset = TAG_SIZE;
  for (const [name, { size }] of Object.entries(format.header)) {
    for (let i = 0; i < size; i++) bytes[offset + i] = header.fields[name] >>> 8 * (size - 1 - i);
    offset += size;
  }
  return bytes;
}
