import { failure } from "../../core/errors.ts";
import { type ConfigEntry, normalizeKey } from "./syntax.ts";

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

  get(key: string): string | undefined {
    return this.getAs(key, "a value", (value) => value ?? undefined);
  }

  getAll(key: string): string[] {
    return this.#assignments(key).map((entry) => entry.value ?? refuse(key, entry, "a value"));
  }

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

  /** Reads a setting with `parse`, which gives `undefined` for what is not `expected`. */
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

function refuse(key: string, { value, origin }: ConfigEntry, expected: string): never {
  const found = value === null ? "it has no value" : `it is "${value}"`;
  throw failure(
    "config-value",
    `Cannot use ${key} from ${origin}: ${found}, expected ${expected}`,
  );
}

// How Git spells numbers and truth, in config files, in the environment and in flags.

const INTEGER = /^\s*([+-]?)(?:0x([0-9a-f]+)|(0[0-7]*)|([1-9][0-9]*))([kmg]?)$/i;

/** Reads a decimal, octal or hex integer with an optional `k`, `m` or `g`. */
function parseInteger(text: string): number | undefined {
  const match = INTEGER.exec(text);
  if (match === null) return undefined;
  const [, sign, hex, octal, decimal, unit] = match;
  const digits = hex ? parseInt(hex, 16) : octal ? parseInt(octal, 8) : Number(decimal);
  const magnitude = digits * 1024 ** ["", "k", "m", "g"].indexOf(unit.toLowerCase());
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
