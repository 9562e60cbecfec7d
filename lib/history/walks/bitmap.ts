// Lists what revisions reach from the reachability bitmaps, without walking trees.
import { type Bits, countBits, hasBit, nextBit, removeAll } from "../../bitmap/bits.ts";
import type { BitmapChain } from "../../bitmap/chain.ts";
import { OBJECT_TYPES } from "../../bitmap/format.ts";
import { ReachableSet } from "../../bitmap/reachable_set.ts";
import { toHex } from "../../core/bytes.ts";
import { mapInSteps } from "../../core/steps.ts";
import { COMMIT, type ObjectType, TAG } from "../../objects/object.ts";
import { tagChain } from "../../objects/tag.ts";
import type { Query } from "../query/query.ts";
import type { Tip } from "../revisions/ranges.ts";
import { openBitmaps, unlessUnusable } from "./open_bitmaps.ts";

/** The objects that some tips reach and the excluded ones do not, as bitmaps give them. */
export class BitmapObjects {
  readonly count: number;
  readonly #index: BitmapChain;
  readonly #reach: ReachableSet;
  readonly #firstUnindexed: number;
  readonly #byType: Bits[];

  /**
   * Finds the objects. Returns `undefined` where Git walks instead, and where the bitmaps are
   * damaged.
   */
  static async of(
    query: Query,
    tips: readonly Tip[],
  ): Promise<BitmapObjects | undefined> {
    const { repo, task } = query;
    const index = await openBitmaps(query.call);
    if (index === undefined) return undefined;
    return await unlessUnusable(repo, async () => {
      await task.run(index.bitOrder.prepare());
      const chains = await task.run(
        mapInSteps(tips, (tip) => ({ ...tip, ...tagChain(repo.objects, tip.id) })),
      );
      const excluded = chains.filter(({ excluded }) => excluded);
      // As in Git, bitmaps are used only if they cover at least one of the excluded tips.
      const isCovered = ({ id }: { id: Uint8Array }) => index.bitOrder.find(id) >= 0;
      const coversAny = excluded.some((chain) => isCovered(chain) || chain.tags.some(isCovered));
      if (excluded.length > 0 && !coversAny) return undefined;

      const reach = new ReachableSet(repo.objects, index, task);
      await addChains(reach, excluded, true);
      const unwanted = reach.bits.slice();
      const firstUnindexed = reach.unindexed.size;
      await addChains(reach, chains.filter(({ excluded }) => !excluded), false);
      removeAll(reach.bits, unwanted);
      return new BitmapObjects(index, reach, firstUnindexed);
    });
  }

  private constructor(index: BitmapChain, reach: ReachableSet, firstUnindexed: number) {
    this.count = countBits(reach.bits) + reach.unindexed.size - firstUnindexed;
    this.#index = index;
    this.#reach = reach;
    this.#firstUnindexed = firstUnindexed;
    this.#byType = OBJECT_TYPES.map((type) => index.ofType(type));
  }

  /** Yields the objects type by type in pack order, and then those that no bitmap covers. */
  *[Symbol.iterator](): Generator<{ id: string; type: ObjectType }> {
    const { bits, unindexed, unindexedTypes } = this.#reach;
    const { bitOrder } = this.#index;
    for (const type of OBJECT_TYPES) {
      for (let bit = nextBit(bits, 0); bit >= 0; bit = nextBit(bits, bit + 1)) {
        if (hasBit(this.#byType[type - 1], bit)) yield { id: toHex(bitOrder.idOf(bit)), type };
      }
    }
    for (let number = this.#firstUnindexed; number < unindexed.size; number++) {
      yield { id: unindexed.hexAt(number), type: unindexedTypes[number] };
    }
  }
}

/** Adds to a set the tags of some tips, and all that the objects at their ends reach. */
async function addChains(
  reach: ReachableSet,
  chains: readonly ReturnType<typeof tagChain>[],
  skipsMissing: boolean,
): Promise<void> {
  const commits = chains.filter(({ type }) => type === COMMIT).map(({ id }) => id);
  await reach.addCommits(commits, skipsMissing);
  for (const { tags, id, type } of chains) {
    for (const tag of tags) reach.addObject(tag.id, TAG);
    if (type !== undefined && type !== COMMIT) reach.addObject(id, type);
  }
}
