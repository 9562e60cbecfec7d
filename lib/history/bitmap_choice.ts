// Finds the one set of bitmaps that a walk uses: a multi-pack-index's before a pack's, as in Git.
import { BitmapIndex, readBitmap } from "../bitmap/bitmap_index.ts";
import { packSubject } from "../bitmap/pack_subject.ts";
import { CorruptFileError } from "../core/errors.ts";
import type { Task } from "../core/task.ts";
import { isNotFound, statOf } from "../io/files.ts";
import { readSoundBitmaps, subjectsOf } from "../midx/bitmaps.ts";
import { midxPaths } from "../midx/paths.ts";
import { isIndexEnabled } from "../midx/settings.ts";
import { openStoredIndex, type StoredIndex } from "../midx/stored.ts";
import type { Pack } from "../objects/pack.ts";
import type { LocalRepository } from "../repository/repository.ts";

/** Opens a repository's bitmaps, if it has sound ones. `resources` is to close their files. */
export async function openBitmaps(
  repo: LocalRepository,
  task: Task,
  resources: DisposableStack,
): Promise<BitmapIndex | undefined> {
  const { directories, packs } = repo.objects;
  for (const directory of isIndexEnabled(repo.config) ? directories : []) {
    const stored = resources.use(openStoredIndex(midxPaths(directory), repo.hash));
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
  stored: StoredIndex,
  task: Task,
): Promise<BitmapIndex | undefined> {
  const top = stored.layers.at(-1);
  if (top === undefined || statOf(top.bitmapPath) === undefined) return undefined;
  await stored.requireSound(task);
  const files = await readSoundBitmaps(repo, stored, task);
  return files.length === stored.layers.length
    ? new BitmapIndex(subjectsOf(stored), files)
    : undefined;
}

async function ofPack(
  repo: LocalRepository,
  pack: Pack,
  task: Task,
): Promise<BitmapIndex | undefined> {
  if (statOf(pack.pathOf(".bitmap")) === undefined) return undefined;
  const subject = await packSubject(pack, { task, warn: repo.warn });
  const file = await readBitmap(subject, repo.hash, task);
  return file && new BitmapIndex([subject], [file]);
}
