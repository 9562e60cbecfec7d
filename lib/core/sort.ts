import { countUp } from "./columns.ts";

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** Below this, clearing the digit counts costs more than comparing. */
const RADIX_THRESHOLD = 256;

/**
 * Returns the indexes of `keys` in ascending order of key, with equal keys in their first order.
 * Keys are whole numbers from 0 to 2^53.
 */
export function orderByKey(keys: Uint32Array | Float64Array): Uint32Array {
  let order = countUp(keys.length);
  if (keys.length < RADIX_THRESHOLD) return order.sort((a, b) => keys[a] - keys[b] || a - b);
  let spare: Uint32Array = new Uint32Array(keys.length);
  const digits = new Uint16Array(keys.length);
  const largest = largestOf(keys);
  for (let unit = 1; unit <= largest; unit *= DIGITS) {
    distribute(order, digits, extractDigits(keys, unit, digits), spare);
    [order, spare] = [spare, order];
  }
  return order;
}

function largestOf(keys: Uint32Array | Float64Array): number {
  let largest = 0;
  for (let i = 0; i < keys.length; i++) if (keys[i] > largest) largest = keys[i];
  return largest;
}

/** Stores one digit of each key, and returns where each digit's run starts in the new order. */
function extractDigits(
  keys: Uint32Array | Float64Array,
  unit: number,
  digits: Uint16Array,
): Uint32Array {
  const starts = new Uint32Array(DIGITS + 1);
  const scale = 1 / unit;
  for (let i = 0; i < keys.length; i++) {
    const digit = (keys[i] * scale) & (DIGITS - 1);
    digits[i] = digit;
    starts[digit + 1]++;
  }
  for (let digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
  return starts;
}

function distribute(
  order: Uint32Array,
  digits: Uint16Array,
  starts: Uint32Array,
  target: Uint32Array,
): void {
  for (let i = 0; i < order.length; i++) target[starts[digits[order[i]]]++] = order[i];
}
