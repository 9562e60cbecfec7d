import { countUp, lastAtMost, sharedColumn } from "../../core/columns.ts";
import { GitchunkError } from "../../core/errors.ts";
import { orderByKey, sortPairs } from "../../core/sort.ts";
import { FileSource } from "../../io/file_source.ts";
import { readUint32s } from "../../io/source.ts";
import { LARGE_OFFSET_FLAG, type PackIndex } from "./index.ts";
import type { Pack } from "./pack.ts";
import { REVERSE_HEADER_SIZE } from "./reverse_index.ts";

/** Fewer entries are sorted sooner than a file is read. */
const WORTH_A_FILE = 1024;

/** A pack's entries in the order that they are stored. A rank is an index into these columns. */
export interface PackOrder {
  /** Each entry's position in the pack's index. */
  readonly positions: Uint32Array;
  /** Each entry's offset, and then the offset of the pack's trailer. */
  readonly offsets: Uint32Array | Float64Array;
}

/** Sorts a pack's entries by offset, into columns that workers can share. */
export function packOrderOf(pack: Pack): PackOrder {
  const { index } = pack;
  const stored = index.storedOffsets();
  const order = {
    positions: sharedColumn(Uint32Array, index.count),
    offsets: pack.size < LARGE_OFFSET_FLAG
      ? sharedColumn(Uint32Array, index.count + 1)
      : sharedColumn(Float64Array, index.count + 1),
  };
  order.offsets[index.count] = pack.dataEnd;
  if (!takeFromReverseIndex(pack, stored, order)) sortOffsets(index, stored, order);
  return order;
}

/** Saves the sorting where there is a `.rev` file. Ascending offsets prove it right. */
function takeFromReverseIndex(pack: Pack, stored: Uint32Array, order: PackOrder): boolean {
  const { positions, offsets } = order;
  const { index } = pack;
  if (index.count < WORTH_A_FILE) return false;
  try {
    using file = new FileSource(pack.pathOf(".rev"));
    readUint32s(file, positions, REVERSE_HEADER_SIZE);
  } catch (error) {
    if (error instanceof GitchunkError) return false;
    throw error;
  }
  return gatherAscending(index, stored, positions, offsets);
}

function gatherAscending(
  index: PackIndex,
  stored: Uint32Array,
  positions: Uint32Array,
  offsets: PackOrder["offsets"],
): boolean {
  for (let rank = 0; rank < positions.length; rank++) {
    if (positions[rank] >= stored.length) return false;
    offsets[rank] = index.expandOffset(stored[positions[rank]]);
  }
  for (let rank = 1; rank < positions.length; rank++) {
    if (offsets[rank - 1] >= offsets[rank]) return false;
  }
  return true;
}

function sortOffsets(
  index: PackIndex,
  stored: Uint32Array,
  { positions, offsets }: PackOrder,
): void {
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
}

/** The rank of the entry that starts at an offset, or -1. It is found fastest just below `near`. */
export function rankOf({ offsets, positions }: PackOrder, offset: number, near = 0): number {
  let low = 0;
  let high = positions.length;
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
