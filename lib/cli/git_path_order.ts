// Git prints the paths that one commit changed in the order of a hash table. Following it costs
// little, and lets `diff` compare the two outputs.

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;
const FIRST_SIZE = 64;
const GROWTH = 4;
const MAX_LOAD = 0.8;

/** Returns a sort key for each of some paths, which must be in tree order. */
export function gitPathOrder(paths: readonly Uint8Array[]): Int32Array {
  const hashes = paths.map((path) =>
    path.reduce((hash, byte) => Math.imul(hash, FNV_PRIME) ^ byte, FNV_OFFSET)
  );
  let order: number[] = [];
  // Each size of table takes the entries of the last, and more. A bucket lists its newest first.
  for (let size = FIRST_SIZE, isFull = true; isFull; size *= GROWTH) {
    const limit = Math.floor(size * MAX_LOAD);
    while (order.length <= limit && order.length < paths.length) order.push(order.length);
    const mask = size - 1;
    order = order.reverse().sort((a, b) => (hashes[a] & mask) - (hashes[b] & mask));
    isFull = order.length > limit;
  }

  const keys = new Int32Array(paths.length);
  for (let key = 0; key < order.length; key++) keys[order[key]] = key;
  return keys;
}
