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
