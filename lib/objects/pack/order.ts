// Puts a pack's entries in pack order, which is by offset. An entry's number in that order is its
// pack position; a plain position is its number in the index, which is by ID.
import { countUp, lastAtMost, sharedColumn } from "../../core/columns.ts";
import { GitchunkError } from "../../core/errors.ts";
import { orderByKey, sortPairs } from "../../core/sort.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import { FileSource } from "../../io/file_source.ts";
import { readUint32s } from "../../io/source.ts";
import { LARGE_OFFSET_FLAG, type PackIndex } from "./index.ts";
import type { Pack } from "./pack.ts";
import { REVERSE_HEADER_SIZE } from "./reverse_index.ts";

/** Sorting fewer entries than this takes less time than reading a `.rev` file. */
const MIN_ENTRIES_FOR_REV_FILE = 1024;

/** A pack's entries in the order that they are stored. A pack position indexes these columns. */
export interface PackOrder {
  /** Each entry's position in the pack's index. */
  readonly positions: Uint32Array;
  /** Each entry's offset, and then the offset of the pack's trailer. */
  readonly offsets: Uint32Array | Float64Array;
}

/** Sorts a pack's entries by offset, into columns that workers can share. */
export function* packOrderOf(pack: Pack): Steps<PackOrder> {
  const { index } = pack;
  const storedOffsets = index.storedOffsets();
  yield;
  const order = {
    positions: sharedColumn(Uint32Array, index.count),
    offsets: pack.size < LARGE_OFFSET_FLAG
      ? sharedColumn(Uint32Array, index.count + 1)
      : sharedColumn(Float64Array, index.count + 1),
  };
  order.offsets[index.count] = pack.dataEnd;
  const isTaken = yield* takeFromReverseIndex(pack, storedOffsets, order);
  if (!isTaken) yield* sortOffsets(index, storedOffsets, order);
  return order;
}

/**
 * Fills `order` from the pack's `.rev` file, and tells whether that worked. The file needs no other
 * check than that the offsets come out ascending.
 */
function* takeFromReverseIndex(
  pack: Pack,
  storedOffsets: Uint32Array,
  order: PackOrder,
): Steps<boolean> {
  const { positions, offsets } = order;
  const { index } = pack;
  if (index.count < MIN_ENTRIES_FOR_REV_FILE) return false;
  try {
    using file = new FileSource(pack.pathOf(".rev"));
    readUint32s(file, positions, REVERSE_HEADER_SIZE);
  } catch (error) {
    if (error instanceof GitchunkError) return false;
    throw error;
  }
  let ascends = true;
  yield* inRanges(index.count, (start, end) => {
    // Each range starts with the last entry of the one before, so that all neighbors are compared.
    const from = Math.max(0, start - 1);
    ascends &&= gatherAscending(
      index,
      storedOffsets,
      positions.subarray(from, end),
      offsets.subarray(from, end),
    );
  });
  return ascends;
}

/** Fills `offsets` with those of `positions`, and tells whether they are valid and ascend. */
function gatherAscending(
  index: PackIndex,
  storedOffsets: Uint32Array,
  positions: Uint32Array,
  offsets: PackOrder["offsets"],
): boolean {
  for (let packPosition = 0; packPosition < positions.length; packPosition++) {
    if (positions[packPosition] >= storedOffsets.length) return false;
    offsets[packPosition] = index.expandOffset(storedOffsets[positions[packPosition]]);
  }
  for (let packPosition = 1; packPosition < positions.length; packPosition++) {
    if (offsets[packPosition - 1] >= offsets[packPosition]) return false;
  }
  return true;
}

/** Fills `order` by sorting the index's offsets. */
function* sortOffsets(
  index: PackIndex,
  storedOffsets: Uint32Array,
  { positions, offsets }: PackOrder,
): Steps<void> {
  const sorted = yield* sortPairs({ keys: storedOffsets, values: countUp(index.count) });
  if (index.version === 2 && sorted.keys.at(-1)! >= LARGE_OFFSET_FLAG) {
    const expanded = new Float64Array(sorted.keys).map((offset) => index.expandOffset(offset));
    const byOffset = yield* orderByKey(expanded);
    for (let packPosition = 0; packPosition < byOffset.length; packPosition++) {
      positions[packPosition] = sorted.values[byOffset[packPosition]];
      offsets[packPosition] = expanded[byOffset[packPosition]];
    }
  } else {
    positions.set(sorted.values);
    offsets.set(sorted.keys);
  }
}

/**
 * Returns the pack position of the entry that starts at an offset, or -1. The search is fastest for
 * an entry a little before the pack position `near`, as a delta's base usually is.
 */
export function packPositionOf(
  { offsets, positions }: PackOrder,
  offset: number,
  near = 0,
): number {
  let low = 0;
  let high = positions.length;
  if (offsets[near] > offset) {
    low = near;
    high = near;
    for (let step = 4; low > 0 && offsets[low] > offset; step *= 4) {
      high = low;
      low = Math.max(0, low - step);
    }
  }
  const packPosition = lastAtMost(offsets, offset, high, low);
  return offsets[packPosition] === offset ? packPosition : -1;
}
