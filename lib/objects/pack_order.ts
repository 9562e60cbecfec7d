import { countUp, lastAtMost, sharedColumn } from "../core/columns.ts";
import { orderByKey, sortPairs } from "../core/sort.ts";
import type { Pack } from "./pack.ts";
import { LARGE_OFFSET_FLAG } from "./pack_index.ts";

/** A pack's entries in the order that they are stored. A rank is an index into these columns. */
export interface PackOrder {
  /** Each entry's position in the pack's index. */
  readonly positions: Uint32Array;
  /** Each entry's offset, and then the offset of the pack's trailer. */
  readonly offsets: Float64Array;
}

/** Sorts a pack's entries by offset, into columns that workers can share. */
export function packOrderOf({ index, dataEnd }: Pack): PackOrder {
  const positions = sharedColumn(Uint32Array, index.count);
  const offsets = sharedColumn(Float64Array, index.count + 1), stored = index.storedOffsets();
  const sorted = sortPairs({ keys: stored, values: countUp(index.count) });
  if (index.version === 2 && sorted.keys.at(-1)! >= LARGE_OFFSET_FLAG) {
    const expanded = new Float64Array(sorted.keys).map((offset) => index.expandOffset(offset));
    orderByKey(expanded).forEach((from, rank) => {
      positions[rank] = sorted.values[from];
      offsets[rank] = expanded[from];
    });
  } else {
    positions.set(sorted.values);
    offsets.set(sorted.keys);
  }
  offsets[index.count] = dataEnd;
  return { positions, offsets };
}

/** The rank of the entry that starts at an offset, or -1. It is found fastest just below `near`. */
export function rankOf({ offsets, positions }: PackOrder, offset: number, near = 0): number {
  let low = 0, high = positions.length;
  if (offsets[near] > offset) {
    low = high = near;
    for (let step = 4; low > 0 && offsets[low] > offset; step *= 4) {
      high = low;
      low = Math.max(0, low - step);
    }
  }
  const rank = lastAtMost(offsets, offset, high, low);
  return offsets[rank] === offset ? rank : -1;
}
