// Checks what callers pass to the public functions, whose types JavaScript does not enforce.
import { fromHex } from "./bytes.ts";
import { type HashAlgorithm, hashLength, isFullId } from "./hash.ts";
import type { ParallelOptions, TaskOptions } from "./task.ts";

/** Throws unless a caller gave an array of strings. `action` completes "Cannot …". */
export function requireStrings(values: readonly string[], action: string): void {
  if (isStrings(values)) return;
  throw new TypeError(`Cannot ${action}: expected an array of strings`);
}

/** Throws unless a caller gave a count, or `Infinity` for no limit. */
export function requireLimit(value: number, option: string): number {
  if (value >= 0 && value === Math.floor(value)) return value;
  throw new RangeError(`Cannot use ${option}: it is ${value}, expected a whole number from 0`);
}

/** Reads a whole hex ID that a caller gave. Throws a `SyntaxError` for anything else. */
export function parseId(id: string, hash: HashAlgorithm): Uint8Array {
  const digits = 2 * hashLength(hash);
  if (isFullId(id, digits)) return fromHex(id);
  throw new SyntaxError(`Cannot read "${id}" as an object ID: expected ${digits} hex digits`);
}

/** Returns a position that a caller gave. Throws a `RangeError` unless it is below `count`. */
export function checkPosition(position: number, count: number): number {
  if (Number.isInteger(position) && position >= 0 && position < count) return position;
  throw new RangeError(`Cannot read position ${position}: the index has ${count} entries`);
}

/** What the value of an option must be. */
export interface OptionRule {
  accepts(value: unknown): boolean;
  /** Completes "expected …". */
  readonly expected: string;
}

/** A rule for every option of a call, so that an option without one does not compile. */
export type OptionRules<Options> = { readonly [Name in keyof Options]-?: OptionRule };

/** Makes a rule from a test, and the words for what passes it. */
export function rule(expected: string, accepts: (value: unknown) => boolean): OptionRule {
  return { expected, accepts };
}

/** Makes the rule for an option that takes one of a few values. */
export function oneOf(...values: unknown[]): OptionRule {
  const expected = values.map((value) => JSON.stringify(value)).join(" or ");
  return rule(expected, (value) => values.includes(value));
}

/** The rules for the usual kinds of option. */
export const Expect = {
  boolean: oneOf(true, false),
  string: rule("a string", (value) => typeof value === "string"),
  strings: rule("an array of strings", isStrings),
  array: rule("an array", Array.isArray),
  object: rule("an object", (value) => typeof value === "object"),
  function: rule("a function", (value) => typeof value === "function"),
  integer: rule("a whole number", Number.isInteger),
  count: rule("a whole number of at least 0", isCount),
  /** A count, or `Infinity` for no limit. */
  limit: rule("a whole number from 0", (value) => isCount(value) || value === Infinity),
  size: rule("a number of bytes", (value) => typeof value === "number" && value >= 0),
  date: rule("a valid date", (value) => !Number.isNaN(Number(value))),
} as const;

/** The rules for the options that every long call takes. */
export const TASK_RULES: OptionRules<TaskOptions> = {
  signal: rule("an AbortSignal", isSignal),
  onProgress: Expect.function,
};

/** The rules for the options of a call that can use workers. */
export const PARALLEL_RULES: OptionRules<ParallelOptions> = {
  ...TASK_RULES,
  threads: Expect.count,
};

/**
 * Throws a `RangeError` for the first option that breaks its rule. `action` completes "Cannot …". An
 * option may be left out, and names without a rule pass, so that one object can serve several calls.
 */
export function checkOptions<Options extends object>(
  action: string,
  options: Options,
  rules: OptionRules<Options>,
): void {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(
      `Cannot ${action}: the options are ${describeValue(options)}, expected an object`,
    );
  }
  for (const name in rules) {
    const value: unknown = options[name];
    const { accepts, expected } = rules[name];
    if (value === undefined || value === null || accepts(value)) continue;
    throw new RangeError(
      `Cannot ${action}: ${name} is ${describeValue(value)}, expected ${expected}`,
    );
  }
}

function isCount(value: unknown): boolean {
  return typeof value === "number" && Number.isInteger(value) && value >= 0;
}

/** Tells whether a value can serve as an `AbortSignal`. A polyfill's signal is of another class. */
function isSignal(value: unknown): boolean {
  return typeof (value as Partial<AbortSignal>).throwIfAborted === "function";
}

function isStrings(values: unknown): boolean {
  return Array.isArray(values) && values.every((value) => typeof value === "string");
}

/** Words a value for an error message, without showing the inside of an object. */
function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return "an array";
  if (value === null || value instanceof Date) return String(value);
  return typeof value === "object" ? "an object" : String(value);
}
