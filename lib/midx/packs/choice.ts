// Decides which packs a repack gathers.
//
// Git takes every object that a promisor pack's objects refer to for one that can be fetched again,
// and `git gc` drops it from the other packs. So a local commit in a promisor pack would cost the
// only copy of its files, and the two kinds of pack are never mixed.
import type { Pack } from "../../objects/pack/pack.ts";
import type { Config } from "../../repository/config/config.ts";
import { hasMarker, objectCountOf } from "../pack_folder.ts";
import { packSettings } from "../settings.ts";
import { chooseRollUp, type WeighedPack } from "./geometric.ts";

/** Git estimates in fixed point with this many fraction bits. */
const FRACTION_BITS = 14n;

/** What the choice depends on. A pack that is yet to be written can be described too. */
export interface PackFacts extends WeighedPack {
  readonly name: string;
  readonly mtime: number;
  /** The number of objects that the index takes from it. */
  readonly used: number;
  readonly isPromisor: boolean;
  readonly isKept: boolean;
  readonly isCruft: boolean;
}

/** How to choose: by Git's batch size, or for a geometric series. */
export type ChoiceRule =
  | { readonly batchSize: number; readonly takesKept: boolean }
  | { readonly factor: number; readonly sizeLimit: number };

/** Makes the rule that gathers packs up to a size, or with 0 all. */
export function batchRule(config: Config, batchSize: number): ChoiceRule {
  return { batchSize, takesKept: config.getBoolean("repack.packKeptObjects") ?? false };
}

/** Makes the rule that keeps the packs' object counts at least `factor` apart. */
export function geometricRule(config: Config, factor: number): ChoiceRule {
  return { factor, sizeLimit: packSettings(config).sizeLimit };
}

/** Describes a pack from which the index takes `used` objects. */
export function factsOf(pack: Pack, used: number): PackFacts {
  return {
    name: pack.name,
    size: pack.size,
    mtime: pack.mtime,
    count: objectCountOf(pack),
    used,
    isPromisor: hasMarker(pack, ".promisor"),
    isKept: hasMarker(pack, ".keep"),
    isCruft: hasMarker(pack, ".mtimes"),
  };
}

/**
 * Chooses a group of packs for each kind that has two or more to gather, the promisor packs first.
 * They keep their order.
 */
export function choosePacks(packs: readonly PackFacts[], rule: ChoiceRule): PackFacts[][] {
  return [true, false].map((isPromisor) => {
    const ofKind = packs.filter((pack) =>
      pack.isPromisor === isPromisor && !pack.isCruft && pack.count > 0
    );
    const chosen = new Set(chooseOfKind(ofKind, rule));
    return ofKind.filter((pack) => chosen.has(pack));
  }).filter((group) => group.length >= 2);
}

function chooseOfKind(packs: readonly PackFacts[], rule: ChoiceRule): PackFacts[] {
  if ("batchSize" in rule) {
    return chooseBatch(packs.filter(({ isKept }) => rule.takesKept || !isKept), rule.batchSize);
  }
  // A pack that the index does not use has been rolled up already, and waits to be expired.
  const inUse = packs.filter(({ isKept, used }) => !isKept && used > 0);
  return chooseRollUp(inUse, rule.factor, rule.sizeLimit);
}

/**
 * Chooses as Git does: all packs, or with a batch size the oldest ones that are each below it,
 * until their sum reaches it.
 */
function chooseBatch(packs: PackFacts[], batchSize: number): PackFacts[] {
  if (batchSize === 0) return packs;
  const chosen: PackFacts[] = [];
  let total = 0;
  for (const pack of packs.toSorted((a, b) => a.mtime - b.mtime)) {
    const size = estimateUsedSize(pack);
    if (total >= batchSize || size >= batchSize) continue;
    total += size;
    chosen.push(pack);
  }
  return chosen;
}

/** Estimates the bytes of a pack that the index uses, rounding as Git does. */
function estimateUsedSize({ used, count, size }: PackFacts): number {
  const share = (BigInt(used) << FRACTION_BITS) / BigInt(count);
  const half = 1n << (FRACTION_BITS - 1n);
  return Number((share * BigInt(size) + half) >> FRACTION_BITS);
}
