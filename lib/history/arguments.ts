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
