import type { BitmapIndex } from "../bitmap/bitmap_index.ts";
import { type Bits, countBits, hasBit, nextBit, removeAll } from "../bitmap/bits.ts";
import { OBJECT_TYPES } from "../bitmap/format.ts";
import { Reach } from "../bitmap/reach.ts";
import { toHex } from "../core/bytes.ts";
import { COMMIT, type ObjectType, TAG } from "../objects/object.ts";
import { tagChain } from "../objects/tag_chain.ts";
import { openBitmaps, unlessUnusable } from "./bitmap_choice.ts";
import type { Query } from "./query.ts";
import type { Tip } from "./tips.ts";

/** The objects that some tips reach and the excluded ones do not, as bitmaps give them. */
export class BitmapObjects {
  readonly count: number;
  readonly #index: BitmapIndex;
  readonly #reach: Reach;
  readonly #firstOutsider: number;
  readonly #byType: Bits[];

  /** Gives `undefined` where Git walks instead, and where the bitmaps are damaged. */
  static async of(
    query: Query,
    tips: readonly Tip[],
    resources: DisposableStack,
  ): Promise<BitmapObjects | undefined> {
    const { repo, task } = query, index = await openBitmaps(repo, task, resources);
    return index && await unlessUnusable(repo, async () => {
      const chains = tips.map((tip) => ({ ...tip, ...tagChain(repo.objects, tip.id) }));
      const excluded = chains.filter(({ excluded }) => excluded);
      const hasBit = ({ id }: { id: Uint8Array }) => index.numbering.find(id) >= 0;
      const isHelped = excluded.some((chain) => hasBit(chain) || chain.tags.some(hasBit));
      if (excluded.length > 0 && !isHelped) return undefined;

      const reach = new Reach(repo.objects, index, task);
      await addChains(reach, excluded, true);
      const unwanted = reach.bits.slice(), firstOutsider = reach.outsiders.size;
      await addChains(reach, chains.filter(({ excluded }) => !excluded), false);
      removeAll(reach.bits, unwanted);
      return new BitmapObjects(index, reach, firstOutsider);
    });
  }

  private constructor(index: BitmapIndex, reach: Reach, firstOutsider: number) {
    this.count = countBits(reach.bits) + reach.outsiders.size - firstOutsider;
    this.#index = index;
    this.#reach = reach;
    this.#firstOutsider = firstOutsider;
    this.#byType = OBJECT_TYPES.map((type) => index.ofType(type));
  }

  /** The objects type by type in pack order, and then those that the bitmaps do not cover. */
  *[Symbol.iterator](): Generator<{ id: string; type: ObjectType }> {
    const { bits, outsiders, outsiderTypes } = this.#reach, { numbering } = this.#index;
    for (const type of OBJECT_TYPES) {
      for (let bit = nextBit(bits, 0); bit >= 0; bit = nextBit(bits, bit + 1)) {
        if (hasBit(this.#byType[type - 1], bit)) yield { id: toHex(numbering.idOf(bit)), type };
      }
    }
    for (let number = this.#firstOutsider; number < outsiders.size; number++) {
      yield { id: outsiders.hexAt(number), type: outsiderTypes[number] };
    }
  }
}

async function addChains(
  reach: Reach,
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
