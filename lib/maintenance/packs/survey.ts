// Looks at the packs and their index, and finds what there is to do.
import { listDirectory, statOf } from "../../io/files.ts";
import { isChain } from "../../layers/chain_file.ts";
import { MidxChain } from "../../midx/chain.ts";
import type { MidxContext } from "../../midx/context.ts";
import { countByPack } from "../../midx/entry_sources.ts";
import { CHECKSUM_NAMED } from "../../midx/format.ts";
import { objectCountOf } from "../../midx/pack_folder.ts";
import {
  batchRule,
  type ChoiceRule,
  choosePacks,
  factsOf,
  geometricRule,
  type PackFacts,
} from "../../midx/packs/choice.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { splitFactor } from "../settings.ts";
import { checkPack, hasUsablePacks } from "./soundness.ts";

/** The largest batch of Git's task `incremental-repack`. */
const MAX_BATCH_SIZE = 2 ** 31 - 1;

/** The packs of the repository's own directory, and their index. */
export interface PackSurvey {
  /** The layers that can be built on. There are none if the index is damaged or out of date. */
  readonly index: MidxChain;
  /** Whether there is an index that is damaged or out of date. */
  readonly isUnsound: boolean;
  readonly isChain: boolean;
  readonly hasBitmap: boolean;
  /** The packs that the index lacks. */
  readonly unlisted: readonly Pack[];
  /** The packs from which the index takes objects, or will. */
  readonly inUse: readonly PackFacts[];
  /** The packs that may be expired. */
  readonly unused: readonly Pack[];
  /** The groups of packs that are each to become one. */
  readonly rollUps: readonly (readonly PackFacts[])[];
}

/**
 * Surveys the packs. `found` is the index as it was opened, and `planned` are packs that a dry run
 * would have written by now.
 */
export function surveyPacks(
  context: TaskContext,
  midx: MidxContext,
  { found, isSound, planned = [] }: { found: MidxChain; isSound: boolean; planned?: PackFacts[] },
): PackSurvey {
  const { packs, paths } = midx;
  const isUnsound = !isSound || !isUsable(context, midx, found);
  const index = isUnsound ? new MidxChain([]) : found;
  const hasBitmap = hasBitmapFile(midx, found, isUnsound);
  const unlisted = findUnlisted(context, midx, index);
  const all = [
    ...describeListed(midx, index),
    ...unlisted.map((pack) => factsOf(pack, objectCountOf(pack))),
    ...planned,
  ];

  // Git uses a pack's own bitmap unless the index has one, and that would go with the pack.
  const replaceable = all.filter(({ name }) => {
    const bitmap = packs.get(name)?.pathOf(".bitmap");
    return hasBitmap || bitmap === undefined || statOf(bitmap) === undefined;
  });
  const inUse = all.filter(({ used }) => used > 0);
  // An index must list a pack, even if all are empty.
  const unused = (inUse.length > 0 ? replaceable : [])
    .filter(({ name, used, isKept, isCruft }) =>
      used === 0 && index.packNames.has(name) && !isKept && !isCruft
    )
    .map(({ name }) => packs.get(name)!);
  const rollUps = choosePacks(replaceable.filter(({ used }) => used > 0), ruleFor(context, inUse));

  // A roll-up is of no use unless the old packs can be deleted in the end.
  const isHeldBack = unused.length + rollUps.length > 0 && !context.mayDelete();
  const work = isHeldBack ? { unused: [], rollUps: [] } : { unused, rollUps };
  return { index, isUnsound, isChain: isChain(paths), hasBitmap, unlisted, inUse, ...work };
}

/** Tells whether an index could be opened, and lists no pack that is gone or damaged. */
export function isUsable(context: TaskContext, midx: MidxContext, index: MidxChain): boolean {
  return index.faults.length === 0 && hasUsablePacks(context, midx, index);
}

/** Tells whether an index has a bitmap. A damaged one may no longer show the bitmap's name. */
function hasBitmapFile({ paths }: MidxContext, index: MidxChain, isUnsound: boolean): boolean {
  if (index.layers.some(({ bitmapPath }) => statOf(bitmapPath) !== undefined)) return true;
  if (!isUnsound) return false;
  const files = listDirectory(isChain(paths) ? paths.chainDir : paths.packDir);
  return files.some(({ name }) => CHECKSUM_NAMED.exec(name)?.[2] === "bitmap");
}

/** Finds the sound packs that an index lacks, but not those that a `git repack` is still writing. */
export function findUnlisted(
  context: TaskContext,
  { packs }: MidxContext,
  index: MidxChain,
): Pack[] {
  function isWanted(name: string): boolean {
    if (index.packNames.has(name) || name.startsWith(".tmp-")) return false;
    // The scan itself notes an `.idx` that has no pack.
    const pack = packs.get(name);
    return pack === undefined || checkPack(context, pack) === "sound";
  }

  return packs.scan(isWanted, (message) => context.note("pack-unusable", message));
}

function describeListed({ packs }: MidxContext, index: MidxChain): PackFacts[] {
  return index.layers.flatMap((layer) => {
    const counts = layer.packNames.length === 1 ? [layer.count] : countByPack(layer);
    return layer.packNames.map((name, number) => factsOf(packs.get(name)!, counts[number]));
  });
}

/** Git's task gathers up to the size of the second largest pack. Ours keeps a geometric series. */
function ruleFor(
  { isNamed, repo: { config } }: TaskContext,
  packs: readonly PackFacts[],
): ChoiceRule {
  if (!isNamed) return geometricRule(config, splitFactor(config));
  const [, secondLargest = 0] = packs.map(({ size }) => size).sort((a, b) => b - a);
  return batchRule(config, Math.min(secondLargest + 1, MAX_BATCH_SIZE));
}

/** Tells whether the index is to gain packs. Git cannot verify an index without objects. */
export function hasPacksToList({ unlisted, rollUps, inUse }: PackSurvey): boolean {
  return inUse.length > 0 && unlisted.length + rollUps.length > 0;
}

/** Adds up the lengths of some `.pack` files. */
export function totalSize(packs: readonly Pack[]): number {
  return packs.reduce((sum, { size }) => sum + size, 0);
}
