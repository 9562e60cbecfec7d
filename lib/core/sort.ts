// Sorts typed arrays by numeric keys, with a radix sort where there are many.
import { countUp } from "./columns.ts";
import { inRanges, type Steps } from "./steps.ts";

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
const DIGIT_MASK = DIGITS - 1;

/**
 * Fewer keys than this are sorted by comparison, which costs less than clearing the digit counts.
 */
const RADIX_THRESHOLD = 256;

/** Keys, and the values that move with them. */
interface Pairs {
  readonly keys: Uint32Array;
  readonly values: Uint32Array;
}

/**
 * Returns the indexes of `keys` in ascending order of key, with equal keys in their first order.
 * Keys are whole numbers from 0 to 2^53.
 */
export function* orderByKey(keys: Uint32Array | Float64Array): Steps<Uint32Array> {
  const order = countUp(keys.length);
  if (keys.length < RADIX_THRESHOLD) return sortByComparing(order, keys);
  const byLowHalf = (yield* sortPairs({ keys: new Uint32Array(keys), values: order })).values;
  if (keys instanceof Uint32Array || largestOf(keys) < 2 ** 32) return byLowHalf;
  return yield* sortByHighHalf(byLowHalf, keys);
}

/** Finishes a sort of some indexes into `keys` that are in the order of the keys' low 32 bits. */
export function* sortByHighHalf(byLowHalf: Uint32Array, keys: Float64Array): Steps<Uint32Array> {
  const highHalves = new Uint32Array(byLowHalf.length);
  yield* inRanges(byLowHalf.length, (start, end) => {
    for (let i = start; i < end; i++) highHalves[i] = keys[byLowHalf[i]] / 2 ** 32;
  });
  return (yield* sortPairs({ keys: highHalves, values: byLowHalf })).values;
}

/**
 * Sorts pairs by key, keeping equal keys in order. It may overwrite the arrays that it is given.
 */
export function* sortPairs(pairs: Pairs): Steps<Pairs> {
  if (pairs.keys.length < RADIX_THRESHOLD) {
    const { keys, values } = pairs;
    const order = sortByComparing(countUp(keys.length), keys);
    return { keys: order.map((i) => keys[i]), values: order.map((i) => values[i]) };
  }

  const { length } = pairs.keys;
  const bits = 32 - Math.clz32(largestOf(pairs.keys));
  let spare: Pairs = { keys: new Uint32Array(length), values: new Uint32Array(length) };
  for (let shift = 0; shift < bits; shift += DIGIT_BITS) {
    const starts = yield* digitStarts(pairs.keys, shift);
    yield* inRanges(length, (start, end) => {
      const keys = pairs.keys.subarray(start, end);
      distribute({ keys, values: pairs.values.subarray(start, end) }, shift, starts, spare);
    });
    [pairs, spare] = [spare, pairs];
  }
  return pairs;
}

function sortByComparing(order: Uint32Array, keys: Uint32Array | Float64Array): Uint32Array {
  return order.sort((a, b) => keys[a] - keys[b] || a - b);
}

function largestOf(keys: Uint32Array | Float64Array): number {
  let largest = 0;
  for (let i = 0; i < keys.length; i++) if (keys[i] > largest) largest = keys[i];
  return largest;
}

/** Returns where the keys with each value of the digit at `shift` start in the new order. */
function* digitStarts(keys: Uint32Array, shift: number): Steps<Int32Array> {
  const starts = new Int32Array(DIGITS + 1);
  yield* inRanges(keys.length, (start, end) => {
    for (let i = start; i < end; i++) starts[(keys[i] >>> shift & DIGIT_MASK) + 1]++;
  });
  for (let digit = 0; digit < DIGITS; digit++) starts[digit + 1] += starts[digit];
  return starts;
}

/** Moves pairs to `to` in the order of their digit at `shift`. This uses up `starts`. */
function distribute({ keys, values }: Pairs, shift: number, starts: Int32Array, to: Pairs): void {
  const { keys: sortedKeys, values: sortedValues } = to;
  for (let i = 0; i < keys.length; i++) {
    const digit = keys[i] >>> shift & DIGIT_MASK;
    const at = starts[digit];
    starts[digit] = at + 1;
    sortedKeys[at] = keys[i];
    sortedValues[at] = values[i];
  }
}
