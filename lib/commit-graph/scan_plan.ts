// Chooses the stretches of a pack that a scan reads, and takes from its index what they need.
import { sharedColumn } from "../core/columns.ts";
import { GitchunkError } from "../core/errors.ts";
import { COMMIT } from "../objects/object.ts";
import type { Pack } from "../objects/pack.ts";
import { type PackOrder, packOrderOf } from "../objects/pack_order.ts";
import type { Unpacker } from "../objects/unpacker.ts";
import type { ScannedPack, Stretch } from "./scan_kernel.ts";

/** The entries that one job reads. */
export const STRETCH_LENGTH = 4096;

/** A sample looks at some entries in a row, and costs a tenth of reading one missed commit. */
const SAMPLE_LENGTH = 8, SAMPLE_SPACING = 512;

/** What a scan reads of one pack. The chosen entries are numbered in pack order, by "slot". */
export interface PackScanPlan {
  readonly shared: ScannedPack;
  readonly stretches: readonly Stretch[];
  /** The number of chosen entries. */
  readonly count: number;
  /** The chosen entries' IDs back to back, by slot. They are read on the first call. */
  ids(): Uint8Array;
}

/**
 * Plans to read all of a pack or, given a `sampler`, the stretches that seem to hold commits. Gives
 * `undefined` if there is nothing to read.
 */
export function planPackScan(pack: Pack, sampler: Unpacker | undefined): PackScanPlan | undefined {
  const { directory, name, size, mtime, index } = pack, order = packOrderOf(pack);
  const stretches: Stretch[] = [];
  let count = 0;
  for (let start = 0; start < index.count; start += STRETCH_LENGTH) {
    const end = Math.min(index.count, start + STRETCH_LENGTH);
    if (sampler !== undefined && !looksLikeCommits(sampler, pack, order, start, end)) continue;
    stretches.push({ start, end, slot: count });
    count += end - start;
  }
  if (count === 0) return undefined;

  const picks = { slots: new Uint32Array(index.count), count };
  for (const { start, end, slot } of stretches) {
    numberFrom(slot + 1, order.positions.subarray(start, end), picks.slots);
  }
  const shared = {
    listing: { directory, name, size, mtime },
    order,
    types: sharedColumn(Uint8Array, index.count),
    crcs: index.pickCrcs(picks),
  };
  let ids: Uint8Array | undefined;
  return { shared, stretches, count, ids: () => ids ??= index.pickIds(picks) };
}

function numberFrom(first: number, positions: Uint32Array, slots: Uint32Array): void {
  for (let i = 0; i < positions.length; i++) slots[positions[i]] = first + i;
}

/** Packs keep commits together, or else mix them evenly with the rest, so a few samples tell. */
function looksLikeCommits(
  sampler: Unpacker,
  pack: Pack,
  { offsets }: PackOrder,
  start: number,
  end: number,
): boolean {
  const { cursor } = sampler;
  try {
    // The last sample ends with the stretch.
    for (let next = start; next < end + SAMPLE_SPACING; next += SAMPLE_SPACING) {
      const first = Math.max(start, Math.min(next, end - SAMPLE_LENGTH));
      for (let rank = first; rank < Math.min(end, first + SAMPLE_LENGTH); rank++) {
        cursor.seek(pack, offsets[rank]);
        if (cursor.type === COMMIT) return true;
      }
    }
    // Where nearly all commits are deltas, the samples may have met none that is whole.
    return [start, end - 1].some((rank) => sampler.typeAt(pack, offsets[rank]) === COMMIT);
  } catch (error) {
    // Whoever needs a commit that is left out will read it alone, and meet the error then.
    if (!(error instanceof GitchunkError)) throw error;
    return false;
  }
}
