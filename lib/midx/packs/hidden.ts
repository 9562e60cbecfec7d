// Deletes packs in two steps. First a pack's index is renamed, after which no process that starts
// can see the pack or come to count on it. Until the second step, that can be undone.
import { listDirectory, removeFile, renameFile, statOf, syncDirectory } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import type { Pack } from "../../objects/pack/pack.ts";

/** The ending of a hidden pack's index. Git neither reads nor prunes such a file. */
export const HIDDEN_INDEX = ".idx.expiring";

/**
 * The files of a hidden pack, in the order of deleting. The `.pack` is first, so that a hidden pack
 * that still exists has all of its files.
 */
const DELETION_ORDER = [".pack", ".rev", ".bitmap", ".promisor", HIDDEN_INDEX];

/** Hides a pack from processes that start from now on. */
export function hidePack(pack: Pack): void {
  renameFile(pack.pathOf(".idx"), pack.pathOf(HIDDEN_INDEX));
}

/** Deletes the files of a hidden pack. */
export function deleteHiddenPack(pack: Pack): void {
  for (const ending of DELETION_ORDER) removeFile(pack.pathOf(ending));
}

/** The paths, without their endings, of a folder's hidden packs. */
export function listHiddenPacks(packDir: string): string[] {
  return listDirectory(packDir)
    .filter(({ name }) => name.endsWith(HIDDEN_INDEX))
    .map(({ name }) => join(packDir, name.slice(0, -HIDDEN_INDEX.length)));
}

/**
 * Puts back each hidden pack that still exists, and removes what is left of the others. Returns the
 * paths of those put back. The caller holds the lock of the multi-pack-index, as does whoever
 * hides.
 */
export function restoreHiddenPacks(packDir: string): string[] {
  const restored: string[] = [];
  const leftovers: string[] = [];
  for (const stem of listHiddenPacks(packDir)) {
    if (statOf(`${stem}.pack`) === undefined) {
      leftovers.push(...DELETION_ORDER.slice(1).map((ending) => stem + ending));
    } else if (statOf(`${stem}.idx`) !== undefined) {
      leftovers.push(stem + HIDDEN_INDEX);
    } else {
      renameFile(stem + HIDDEN_INDEX, `${stem}.idx`);
      restored.push(`${stem}.pack`);
    }
  }
  if (restored.length > 0) syncDirectory(packDir);
  for (const path of leftovers) removeFile(path);
  return restored;
}
