import { fromHex } from "./bytes.ts";
import { type HashAlgorithm, hashLength, isFullId } from "./hash.ts";

/** Throws unless a caller gave an array of strings. `action` completes "Cannot …". */
export function requireStrings(values: readonly string[], action: string): void {
  if (Array.isArray(values) && values.every((value) => typeof value === "string")) return;
  throw new TypeError(`Cannot ${action}: expected an array of strings`);
}

/** Throws unless a caller gave a count, or `Infinity` for no limit. */
export function requireLimit(value: number, option: string): number {
  if (value >= 0 && value === Math.floor(value)) return value;
  throw new RangeError(`Cannot use ${option}: it is ${value}, expected a whole number from 0`);
}

/** Reads an ID that a caller gave. */
export function parseId(id: string, hash: HashAlgorithm): Uint8Array {
  const digits = 2 * hashLength(hash);
  if (isFullId(id, digits)) return fromHex(id);
  throw new SyntaxError(`Cannot read "${id}" as an object ID: expected ${digits} hex digits`);
}

/** Checks a position that a caller gave. */
export function checkPosition(position: number, count: number): number {
  if (Number.isInteger(position) && position >= 0 && position < count) return position;
  throw new RangeError(`Cannot read position ${position}: the index has ${count} entries`);
}
