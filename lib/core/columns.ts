// Helpers for tables that are kept as one typed array to a column, with a row's number as its
// index.
/** A typed array that serves as one column of a table. */
export type Column = Uint8Array | Int32Array | Uint32Array | Float64Array;

interface ColumnConstructor<T extends Column> {
  new (buffer: ArrayBufferLike): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Returns the column if it has room for `length` values, or else a longer copy of it. */
export function withRoom<T extends Column>(column: T, length: number): T {
  if (length <= column.length) return column;
  const Type = column.constructor as new (length: number) => T;
  const longer = new Type(Math.max(length, column.length * 2));
  longer.set(column);
  return longer;
}

/**
 * Fills a new column with zeros, for one that will be read before it is written. The system would
 * otherwise be asked for each page twice: for zeros to read, and again for memory to write.
 */
export function prefaulted<T extends Column>(column: T): T {
  return column.fill(0) as T;
}

/** Makes a column that workers can see without a copy. */
export function sharedColumn<T extends Column>(Type: ColumnConstructor<T>, length: number): T {
  return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
}

/** Lists the numbers from 0 to `length` - 1. */
export function countUp(length: number): Uint32Array {
  const numbers = new Uint32Array(length);
  for (let i = 0; i < length; i++) numbers[i] = i;
  return numbers;
}

/**
 * Finds the index of the last value that is at most `target`, in an ascending column from `start`
 * up to `end`. Returns `start` - 1 if there is none.
 */
export function lastAtMost(
  sorted: ArrayLike<number>,
  target: number,
  end: number = sorted.length,
  start = 0,
): number {
  let low = start;
  let high = end;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= target) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
