// Remedies for packs. None deletes a pack: a damaged one is moved to where Git does not look.
import { statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { type Checkup, unlessDamaged } from "../check/context.ts";
import { indexFilesOf } from "../index_files.ts";

/** The index comes first, so that Git never sees it without its pack. */
const ENDINGS = [".idx", ".pack", ".rev", ".bitmap", ".mtimes", ".promisor", ".keep"];

/** The files that exist of the pack whose path, without an ending, is `stem`. */
export function filesOfPack(stem: string): string[] {
  return ENDINGS.map((ending) => stem + ending).filter((file) => statOf(file) !== undefined);
}

/** Makes a pack's index anew. Git refuses to replace a file that differs from the one it makes. */
export function reindexCommand({ shell }: Checkup, stem: string): string {
  const old = filesOfPack(stem).filter((file) => /\.(idx|rev)$/.test(file));
  const removal = old.length > 0 ? `rm -f ${shell.path(...old)} && ` : "";
  return removal + shell.git(`index-pack ${shell.gitPath(`${stem}.pack`)}`);
}

/** Takes out a pack that no one needs, and has a multi-pack-index that lists it rebuilt. */
export function retireCommand(checkup: Checkup, stem: string): string {
  const { shell } = checkup;
  const objectDir = dirname(dirname(stem));
  const files = filesOfPack(stem);
  const removal = files.includes(`${stem}.pack`)
    ? shell.setAside(objectDir, files).command
    : `rm -f ${shell.path(...files)}`;
  if (!isListed(checkup, stem)) return removal;
  return `${removal} && ${checkup.repairCommand("multi-pack-index", objectDir)}`;
}

/** Takes out a pack, and then runs a command that brings its objects back. */
export function replaceCommand(
  checkup: Checkup,
  stem: string,
  restore: (movedIndex: string) => string,
): string {
  const { shell } = checkup;
  const objectDir = dirname(dirname(stem));
  const { command, folder } = shell.setAside(objectDir, filesOfPack(stem));
  // Git looks for an object just in the pack that the multi-pack-index gives for it.
  const stale = isListed(checkup, stem) ? indexFilesOf("multi-pack-index", objectDir) : [];
  const removal = stale.length > 0 ? [`rm -f ${shell.path(...stale)}`] : [];
  return [...removal, command, restore(join(folder, `${basename(stem)}.idx`))].join(" && ");
}

/** Gathers the objects that a pack's index lists into a new pack of the repository's own. */
export function gatherCommand({ repo, shell }: Checkup, index: string): string {
  const list = shell.git(`show-index --object-format=${repo.hash} <${shell.path(index)}`);
  const pack = shell.git(`pack-objects -q ${shell.gitPath(join(repo.objectDir, "pack", "pack"))}`);
  return `${list} | cut -d ' ' -f 2 | ${pack}`;
}

/** Tells whether the multi-pack-index of its folder lists a pack. */
export function isListed({ repo }: Checkup, stem: string): boolean {
  return unlessDamaged(() => {
    using stored = openMidxChain(midxPaths(dirname(dirname(stem))), repo.hash);
    return stored.packNames.has(`${basename(stem)}.idx`);
  }) ?? false;
}
