// Encodes and decodes chunk PNAM: the names of the packs' indexes, each ending in NUL.
import type { Chunk } from "../chunk/chunk.ts";
import { concatBytes, decodeText, encodeText } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { corruption } from "../core/errors.ts";
import { compareNames } from "../core/text.ts";
import { isPlainName } from "../io/paths.ts";
import { CHUNK_ALIGNMENT } from "./format.ts";

/** Tells whether a name is that of a pack index, and cannot lead out of the pack folder. */
export function isPackName(name: string): boolean {
  return isPlainName(name) && name.endsWith(".idx");
}

/** Encodes the chunk, padded with zeros so that the next one is aligned. */
export function encodePackNames(names: readonly string[]): Uint8Array {
  const bytes = encodeText(names.map((name) => `${name}\0`).join(""));
  const paddedLength = Math.ceil(bytes.length / CHUNK_ALIGNMENT) * CHUNK_ALIGNMENT;
  return concatBytes([bytes, new Uint8Array(paddedLength - bytes.length)]);
}

/** Decodes the chunk. Every name that comes out is safe to join to the pack folder. */
export function decodePackNames(chunk: Chunk, count: number, mustAscend: boolean): string[] {
  const bytes = chunk.bytesSync();
  const names = new Set<string>();
  let at = 0;
  let previous = "";
  function refuse(code: Code, reason: string): never {
    throw corruption(code, chunk.locate(at), reason);
  }

  while (names.size < count) {
    const end = bytes.indexOf(0, at);
    if (end <= at) refuse("pack-count", `found ${names.size} pack names, expected ${count}`);
    const name = decodeText(bytes.subarray(at, end));
    if (!isPackName(name)) refuse("pack-name", `"${name}" is not a plain name ending in ".idx"`);
    if (names.has(name)) refuse("pack-name", `"${name}" is listed twice`);
    if (mustAscend && compareNames(previous, name) > 0) {
      refuse("pack-name-order", `"${name}" comes after "${previous}", expected ascending names`);
    }
    names.add(name);
    previous = name;
    at = end + 1;
  }

  if (bytes.subarray(at).some((byte) => byte !== 0)) {
    refuse("pack-count", `found more than the ${count} pack names that the header counts`);
  }
  return [...names];
}
