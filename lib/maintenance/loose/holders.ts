// The packs whose copies justify deleting loose objects, and the pins that keep Git from deleting
// those packs meanwhile.
import { encodeText } from "../../core/bytes.ts";
import { linkStatOf, listDirectory, readText, removeFile } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { StagedFile } from "../../io/staged_file.ts";
import { tidyUp } from "../../layers/install.ts";
import { hasMarker, type PackFolder } from "../../midx/pack_folder.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** The content of a `.keep` file that is a pin of ours. */
const PIN_TEXT = "gitchunk maintenance is deleting loose copies of these objects\n";

/** Lists the packs whose indexes can be read. The task that indexes packs tells of the others. */
export function listPacks(packs: PackFolder): Pack[] {
  return packs.scan(() => true, () => {});
}

/** Lists the packs whose copies can be counted on, the newest first. */
export function listHolders(packs: PackFolder): Pack[] {
  return listPacks(packs).filter(isHolder).sort((a, b) => b.mtime - a.mtime);
}

/**
 * Tells whether a pack's copies can be counted on. Git prunes a cruft pack's objects by times of
 * their own, and takes a promisor pack's for ones that it can fetch again. Another's `.keep` file
 * may go at any time, as may a repack's temporary pack and the target of a link.
 */
export function isHolder(pack: Pack): boolean {
  const markers = [".mtimes", ".promisor", ".keep"] as const;
  return !pack.name.startsWith(".tmp-") && !markers.some((marker) => hasMarker(pack, marker)) &&
    isPresent(pack);
}

/** Tells whether a pack and its index are there, as files and not as links. */
export function isPresent(pack: Pack): boolean {
  return [".pack", ".idx"].every((ending) => linkStatOf(pack.pathOf(ending))?.isFile);
}

/** Gives a pack a `.keep` file until the result is disposed of, unless it has just got another's. */
export function pinPack(pack: Pack, { sharing, warn }: LocalRepository): Disposable | undefined {
  const path = pack.pathOf(".keep");
  using staged = StagedFile.temporary(pack.directory, "tmp_keep_", { mode: 0o666, sharing });
  staged.write(encodeText(PIN_TEXT));
  if (!staged.commitIfAbsent(path)) return undefined;
  return {
    [Symbol.dispose](): void {
      if (isPin(path)) tidyUp([path], removeFile, warn);
    },
  };
}

/** Lists the pins in a folder. Unless a run is under way, a killed one has left them. */
export function listPins(packDir: string): string[] {
  return listDirectory(packDir).filter(({ name }) => name.endsWith(".keep"))
    .map(({ name }) => join(packDir, name)).filter(isPin);
}

/** Looks at the size first, because a `.keep` file of another user's may not be readable. */
function isPin(path: string): boolean {
  return linkStatOf(path)?.size === PIN_TEXT.length && readText(path) === PIN_TEXT;
}
