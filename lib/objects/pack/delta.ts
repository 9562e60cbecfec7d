// Applies deltas. A delta is the base's size, the result's size, and then instructions that either
// copy from the base or insert new bytes.
// https://git-scm.com/docs/gitformat-pack/2.55.0#_deltified_representation
// deno-lint-ignore-file gitchunk/no-nested-assignment -- a copy's seven fields read best as a table
import { copyBytes } from "../../core/bytes.ts";
import { MalformedError } from "../../core/errors.ts";

/** The shortest run that is copied in bulk. Below it, a loop is faster than making a view. */
const BULK_COPY = 64;

/** Marks an instruction that copies. Any other is a number of bytes to insert, which follow it. */
export const COPY_FLAG = 0x80;

/** What a copy's length of 0 stands for. */
const DEFAULT_COPY_LENGTH = 0x10000;

/**
 * Reads the size of a delta's result. Throws unless the delta fits its base and could make that
 * much.
 */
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
    const instruction = delta[at];
    at++;
    let source = delta;
    let from = at;
    let length = instruction;
    if (instruction & COPY_FLAG) {
      source = base;
      from = 0;
      length = 0;
      // The low bits say which bytes of the offset and of the length follow. The others are zero.
      if (instruction & 0x01) from = delta[at++];
      if (instruction & 0x02) from |= delta[at++] << 8;
      if (instruction & 0x04) from |= delta[at++] << 16;
      if (instruction & 0x08) from |= delta[at++] << 24;
      if (instruction & 0x10) length = delta[at++];
      if (instruction & 0x20) length |= delta[at++] << 8;
      if (instruction & 0x40) length |= delta[at++] << 16;
      length ||= DEFAULT_COPY_LENGTH;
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

/** Returns where the size that starts at `delta[start]` ends. */
function skipSize(delta: Uint8Array, start: number): number {
  for (let at = start; at < delta.length; at++) {
    if (delta[at] < 0x80) return at + 1;
  }
  throw new MalformedError("the delta ends inside its header");
}

/** Reads a size, which has seven bits to a byte, the lowest first. */
function readSize(delta: Uint8Array, start: number): number {
  let size = 0;
  for (let at = skipSize(delta, start) - 1; at >= start; at--) {
    size = size * 128 + (delta[at] & 127);
  }
  return size;
}
