// Finds the one set of bitmaps that a walk uses: a multi-pack-index's before a pack's, as in Git.
import { packAsOwner } from "../../bitmap/bit_order.ts";
import { BitmapChain, readBitmap } from "../../bitmap/chain.ts";
import { CorruptFileError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import { isNotFound, statOf } from "../../io/files.ts";
import { requireSoundChain } from "../../layers/trust.ts";
import { ownersOf, readSoundBitmaps } from "../../midx/bitmaps.ts";
import { type MidxChain, openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** Opens a repository's bitmaps, if it has sound ones. `resources` is to close their files. */
export async function openBitmaps(
  repo: LocalRepository,
  task: Task,
  resources: DisposableStack,
): Promise<BitmapChain | undefined> {
  const { directories, packs } = repo.objects;
  for (const directory of isIndexEnabled(repo.config) ? directories : []) {
    const chain = resources.use(openMidxChain(midxPaths(directory), repo.hash));
    const index = await unlessUnusable(repo, () => ofMultiPackIndex(repo, chain, task));
    if (index !== undefined) return index;
  }
  packs.rescan();
  for (const pack of packs.all()) {
    const index = await unlessUnusable(repo, () => ofPack(repo, pack, task));
    if (index !== undefined) return index;
  }
}

/** Runs `use`. Returns `undefined` if a file is damaged, with a warning, or a repack removed it. */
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
  chain: MidxChain,
  task: Task,
): Promise<BitmapChain | undefined> {
  const top = chain.layers.at(-1);
  if (top === undefined || statOf(top.bitmapPath) === undefined) return undefined;
  await requireSoundChain(chain, task);
  const files = await readSoundBitmaps(repo, chain, task);
  return files.length === chain.layers.length ? new BitmapChain(ownersOf(chain), files) : undefined;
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
