// Decides which packs a repack gathers, and which of their objects go into which new pack.
//
// Git takes every object that a promisor pack's objects refer to for one that can be fetched again,
// and `git gc` drops it from the other packs. So a local commit in a promisor pack would cost the
// only copy of its files, and the two kinds of pack are never mixed.
import type { Pack } from "../../objects/pack/pack.ts";
import type { MidxContext } from "../context.ts";
import { countByPack } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import { hasMarker, objectCountOf } from "../pack_folder.ts";

/** Git estimates in fixed point with this many fraction bits. */
const FRACTION_BITS = 14n;

/** A pack that the index lists. */
interface ListedPack {
  readonly pack: Pack;
  /** The number of objects that the index takes from it. */
  readonly used: number;
  readonly isPromisor: boolean;
}

/** What limits the choice of packs. */
interface BatchRules {
  readonly batchSize: number;
  readonly takesKept: boolean;
}

/** What goes into one new pack. */
export interface Batch {
  readonly isPromisor: boolean;
  /** The packs that it replaces. */
  readonly packs: readonly Pack[];
  /** Its objects, as ascending positions in the layer. */
  readonly positions: Uint32Array;
}

/** Plans a new pack for each kind that has two or more packs to gather, the promisor pack first. */
export async function planBatches(
  { packs: folder, task }: MidxContext,
  layer: MidxLayer,
  rules: BatchRules,
): Promise<Batch[]> {
  const counts = countByPack(layer);
  const listed = layer.packNames.map((name, number): ListedPack => {
    const pack = folder.require(name, layer.path);
    return { pack, used: counts[number], isPromisor: hasMarker(pack, ".promisor") };
  });

  const isTaken = new Uint8Array(layer.count);
  const batches: Batch[] = [];
  for (const isPromisor of [true, false]) {
    const ofKind = listed.filter((candidate) => candidate.isPromisor === isPromisor);
    const chosen = choosePacks(ofKind, rules);
    if (chosen.length < 2) continue;

    const packs = chosen.map(({ pack }) => pack);
    const chosenSet = new Set(chosen);
    const isChosen = listed.map((candidate) => chosenSet.has(candidate));
    const positions = new Uint32Array(layer.count);
    let count = 0;
    for (let position = 0; position < layer.count; position++) {
      const packNumber = layer.packAt(position);
      // An object of a promisor pack goes into the new one even if the index takes it from a local
      // pack. Otherwise the old promisor pack could never be expired.
      const isWanted = isChosen[packNumber] ||
        (isPromisor && !listed[packNumber].isPromisor && isInAny(packs, layer.ids.idAt(position)));
      if (isWanted && !isTaken[position]) {
        isTaken[position] = 1;
        positions[count] = position;
        count++;
      }
      if (task.tick(0)) await task.pause();
    }
    batches.push({ isPromisor, packs, positions: positions.subarray(0, count) });
  }
  return batches;
}

function isInAny(packs: readonly Pack[], id: Uint8Array): boolean {
  return packs.some((pack) => pack.index.ids.find(id) >= 0);
}

/**
 * Chooses the packs to gather, as Git does: all that may be, or with a batch size the oldest ones
 * that are each below it, until their sum reaches it. They keep their order.
 */
function choosePacks(
  listed: readonly ListedPack[],
  { batchSize, takesKept }: BatchRules,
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

/** Estimates the bytes of a pack that the index uses, rounding as Git does. */
function estimateUsedSize({ pack, used }: ListedPack): number {
  const share = (BigInt(used) << FRACTION_BITS) / BigInt(pack.index.count);
  const half = 1n << (FRACTION_BITS - 1n);
  return Number((share * BigInt(pack.size) + half) >> FRACTION_BITS);
}
