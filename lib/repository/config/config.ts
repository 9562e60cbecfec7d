// Looks up settings by key, and reads their values as the types that Git has.
import { failure } from "../../core/errors.ts";
import { type ConfigEntry, normalizeKey } from "./syntax.ts";

const INTEGER = /^\s*([+-]?)(?:0x([0-9a-f]+)|(0[0-7]*)|([1-9][0-9]*))([kmg]?)$/i;

/** The suffixes of an integer. Each stands for 1024 times as much as the one before. */
const UNITS = ["", "k", "m", "g"];

/** How to read a setting. */
export interface SettingOptions {
  /** Refuses a bad value even if a later one overrides it, as Git does for some keys. */
  readonly checkOverridden?: boolean;
}

/** Settings by key. The last assignment wins, an unset key is `undefined`, a bad value throws. */
export class Config {
  /** Every assignment, the weakest first. */
  readonly entries: readonly ConfigEntry[];

  constructor(entries: readonly ConfigEntry[]) {
    this.entries = entries;
  }

  /** Reads a setting as text. */
  get(key: string): string | undefined {
    return this.getAs(key, "a value", (value) => value ?? undefined);
  }

  /** Reads every value of a key that may be set several times. */
  getAll(key: string): string[] {
    return this.#assignments(key).map((entry) => entry.value ?? refuse(key, entry, "a value"));
  }

  /** Reads a setting that is true or false. */
  getBoolean(key: string, options?: SettingOptions): boolean | undefined {
    return this.getAs(key, "true or false", parseBoolean, options);
  }

  /** Reads a signed 32-bit number. */
  getInteger(key: string, options?: SettingOptions): number | undefined {
    return this.getAs(key, "a 32-bit whole number", (value) => parseInt32(value ?? ""), options);
  }

  /** Reads an unsigned 64-bit number, such as a count of bytes. */
  getSize(key: string, options?: SettingOptions): number | undefined {
    return this.getAs(key, "a size such as 512k", (value) => parseSize(value ?? ""), options);
  }

  /**
   * Reads a setting with `parse`, which returns `undefined` for a bad value. `expected` describes a
   * good value for the error message.
   */
  getAs<T>(
    key: string,
    expected: string,
    parse: (value: string | null) => T | undefined,
    options: SettingOptions = {},
  ): T | undefined {
    return this.#assignments(key)
      .slice(options.checkOverridden ? 0 : -1)
      .map((entry) => parse(entry.value) ?? refuse(key, entry, expected))
      .at(-1);
  }

  #assignments(key: string): ConfigEntry[] {
    const wanted = normalizeKey(key);
    return this.entries.filter((entry) => entry.key === wanted);
  }
}

/** Throws the error for a bad value. */
function refuse(key: string, { value, origin }: ConfigEntry, expected: string): never {
  const found = value === null ? "it has no value" : `it is "${value}"`;
  throw failure(
    "config-value",
    `Cannot use ${key} from ${origin}: ${found}, expected ${expected}`,
  );
}

/** Reads a decimal, octal or hex integer with an optional `k`, `m` or `g`. */
function parseInteger(text: string): number | undefined {
  const match = INTEGER.exec(text);
  if (match === null) return undefined;
  const [, sign, hex, octal, decimal, unit] = match;
  let number = Number(decimal);
  if (hex) number = parseInt(hex, 16);
  if (octal) number = parseInt(octal, 8);
  const magnitude = number * 1024 ** UNITS.indexOf(unit.toLowerCase());
  // Subtracting keeps "-0" from becoming JavaScript's negative zero.
  return sign === "-" ? 0 - magnitude : magnitude;
}

/** Reads an integer that fits in 32 bits with a sign. */
export function parseInt32(text: string): number | undefined {
  const value = parseInteger(text);
  return value !== undefined && value === (value | 0) ? value : undefined;
}

/** Reads an integer that fits in 64 bits without a sign. */
export function parseSize(text: string): number | undefined {
  const value = parseInteger(text);
  return value !== undefined && value >= 0 && value <= 2 ** 64 ? value : undefined;
}

/** Reads a Boolean. `null` stands for a key without a value. */
export function parseBoolean(text: string | null): boolean | undefined {
  if (text === null || /^(true|yes|on)$/i.test(text)) return true;
  if (/^(false|no|off|)$/i.test(text)) return false;
  const number = parseInt32(text);
  return number === undefined ? undefined : number !== 0;
}
