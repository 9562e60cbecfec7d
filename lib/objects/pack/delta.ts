// A delta is the base's size, the result's size, and instructions that copy from the base or insert.
import { copyBytes } from "../../core/bytes.ts";
import { MalformedError } from "../../core/errors.ts";

/** Below this, a loop is faster than making the view that a bulk copy needs. */
const BULK_COPY = 64;

/** The size of the object that a delta makes, checked against what its instructions could make. */
export function deltaResultSize(delta: Uint8Array, baseSize: number): number {
  const statedBase = readSize(delta, 0);
  const size = readSize(delta, skipSize(delta, 0));
  if (statedBase !== baseSize) {
    throw new MalformedError(`the delta is for a base of ${statedBase} bytes, not ${baseSize}`);
  }
  if (!(size <= delta.length * (baseSize + 1))) {
    throw new MalformedError(`the delta is too short to make the stated ${size} bytes`);
  }
  return size;
}

/** Applies a delta. `result` has the size that {@linkcode deltaResultSize} gave. */
export function applyDelta(base: Uint8Array, delta: Uint8Array, result: Uint8Array): void {
  let at = skipSize(delta, skipSize(delta, 0));
  let written = 0;
  while (at < delta.length) {
    const instruction = delta[at++];
    let source = delta;
    let from = at;
    let length = instruction;
    if (instruction & 0x80) {
      source = base;
      from = 0;
      length = 0;
      if (instruction & 0x01) from = delta[at++];
      if (instruction & 0x02) from |= delta[at++] << 8;
      if (instruction & 0x04) from |= delta[at++] << 16;
      if (instruction & 0x08) from |= delta[at++] << 24;
      if (instruction & 0x10) length = delta[at++];
      if (instruction & 0x20) length |= delta[at++] << 8;
      if (instruction & 0x40) length |= delta[at++] << 16;
      length ||= 0x10000;
    } else {
      at += length;
    }
    const fits = from >= 0 && from + length <= source.length && written + length <= result.length;
    if (!fits || length === 0 || at > delta.length) {
      throw new MalformedError("the delta has an invalid instruction");
    }
    if (length < BULK_COPY) copyBytes(source, from, result, written, length);
    else result.set(source.subarray(from, from + length), written);
    written += length;
  }
  if (written !== result.length) {
    throw new MalformedError(`the delta makes ${written} bytes, expected ${result.length}`);
  }
}

function skipSize(delta: Uint8Array, at: number): number {
  while (at < delta.length) if (delta[at++] < 0x80) return at;
  throw new MalformedError("the delta ends inside its header");
}

function readSize(delta: Uint8Array, start: number): number {
  let size = 0;
  for (let at = skipSize(delta, start) - 1; at >= start; at--) {
    size = size * 128 + (delta[at] & 127);
  }
  return size;
}
