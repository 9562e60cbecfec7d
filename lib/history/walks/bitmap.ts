import { packAsOwner } from "../../bitmap/bit_order.ts";
import { type Bits, countBits, hasBit, nextBit, removeAll } from "../../bitmap/bits.ts";
import { BitmapChain, readBitmap } from "../../bitmap/chain.ts";
import { OBJECT_TYPES } from "../../bitmap/format.ts";
import { ReachableSet } from "../../bitmap/reachable_set.ts";
import { toHex } from "../../core/bytes.ts";
import { CorruptFileError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import { isNotFound, statOf } from "../../io/files.ts";
import { requireSoundChain } from "../../layers/trust.ts";
import { ownersOf, readSoundBitmaps } from "../../midx/bitmaps.ts";
import { type MidxChain, openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import { COMMIT, type ObjectType, TAG } from "../../objects/object.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { tagChain } from "../../objects/tag.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Query } from "../query/query.ts";
import type { Tip } from "../revisions/ranges.ts";

/** The objects that some tips reach and the excluded ones do not, as bitmaps give them. */
export class BitmapObjects {
  readonly count: number;
  readonly #index: BitmapChain;
  readonly #reach: ReachableSet;
  readonly #firstUnindexed: number;
  readonly #byType: Bits[];

  /** Gives `undefined` where Git walks instead, and where the bitmaps are damaged. */
  static async of(
    query: Query,
    tips: readonly Tip[],
    resources: DisposableStack,
  ): Promise<BitmapObjects | undefined> {
    const { repo, task } = query;
    const index = await openBitmaps(repo, task, resources);
    return index && await unlessUnusable(repo, async () => {
      const chains = tips.map((tip) => ({ ...tip, ...tagChain(repo.objects, tip.id) }));
      const excluded = chains.filter(({ excluded }) => excluded);
      const hasBit = ({ id }: { id: Uint8Array }) => index.bitOrder.find(id) >= 0;
      const isHelped = excluded.some((chain) => hasBit(chain) || chain.tags.some(hasBit));
      if (excluded.length > 0 && !isHelped) return undefined;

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

  /** The objects type by type in pack order, and then those that the bitmaps do not cover. */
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

// Finds the one set of bitmaps that a walk uses: a multi-pack-index's before a pack's, as in Git.

/** Opens a repository's bitmaps, if it has sound ones. `resources` is to close their files. */
export async function openBitmaps(
  repo: LocalRepository,
  task: Task,
  resources: DisposableStack,
): Promise<BitmapChain | undefined> {
  const { directories, packs } = repo.objects;
  for (const directory of isIndexEnabled(repo.config) ? directories : []) {
    const stored = resources.use(openMidxChain(midxPaths(directory), repo.hash));
    const index = await unlessUnusable(repo, () => ofMultiPackIndex(repo, stored, task));
    if (index !== undefined) return index;
  }
  packs.rescan();
  for (const pack of packs.all()) {
    const index = await unlessUnusable(repo, () => ofPack(repo, pack, task));
    if (index !== undefined) return index;
  }
}

/** Gives `undefined` if an index is damaged, with a warning, or has gone under a repack. */
export async function unlessUnusable<T>(
  repo: LocalRepository,
  use: () => Promise<T | undefined>,
): Promise<T | undefined> {
  try {
    return await use();
  } catch (error) {
    if (error instanceof CorruptFileError) repo.warn(`${error.message}; ignoring the bitmap`);
    else if (!isNotFound(error)) throw error;
  }
}

async function ofMultiPackIndex(
  repo: LocalRepository,
  stored: MidxChain,
  task: Task,
): Promise<BitmapChain | undefined> {
  const top = stored.layers.at(-1);
  if (top === undefined || statOf(top.bitmapPath) === undefined) return undefined;
  await requireSoundChain(stored, task);
  const files = await readSoundBitmaps(repo, stored, task);
  return files.length === stored.layers.length
    ? new BitmapChain(ownersOf(stored), files)
    : undefined;
}

async function ofPack(
  repo: LocalRepository,
  pack: Pack,
  task: Task,
): Promise<BitmapChain | undefined> {
  if (statOf(pack.pathOf(".bitmap")) === undefined) return undefined;
  const owner = await packAsOwner(pack, { task, warn: repo.warn });
  const file = await readBitmap(owner, repo.hash, task);
  return file && new BitmapChain([owner], [file]);
}
