import type { Pack } from "../objects/pack.ts";
import { hasMarker, objectCountOf } from "./pack_folder.ts";

/** Git estimates in fixed point with this many fraction bits. */
const FRACTION_BITS = 14n;

/** A listed pack, and the number of objects that the index takes from it. */
export interface ListedPack {
  readonly pack: Pack;
  readonly used: number;
}

/**
 * Chooses the packs to gather, as Git does: all that may be, or with a batch size the oldest ones
 * that are each below it, until their sum reaches it. They keep their order.
 */
export function chooseBatch(
  listed: readonly ListedPack[],
  { batchSize, takesKept }: { batchSize: number; takesKept: boolean },
): ListedPack[] {
  const eligible = listed.filter(({ pack }) =>
    (takesKept || !hasMarker(pack, ".keep")) && !hasMarker(pack, ".mtimes") &&
    objectCountOf(pack) > 0
  );
  if (batchSize === 0) return eligible;
  const chosen = new Set<ListedPack>();
  let total = 0;
  for (const candidate of eligible.toSorted((a, b) => a.pack.mtime - b.pack.mtime)) {
    const size = estimateUsedSize(candidate);
    if (total >= batchSize || size >= batchSize) continue;
    total += size;
    chosen.add(candidate);
  }
  return eligible.filter((candidate) => chosen.has(candidate));
}

function estimateUsedSize({ pack, used }: ListedPack): number {
  const share = (BigInt(used) << FRACTION_BITS) / BigInt(pack.index.count);
  return Number(share * BigInt(pack.size) + (1n << FRACTION_BITS - 1n) >> FRACTION_BITS);
}
