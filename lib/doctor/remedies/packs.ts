// Remedies for packs. None deletes a pack: a damaged one is moved to where Git does not look.
import { statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import type { CheckContext } from "../check/context.ts";
import { unlessDamaged } from "../faults.ts";
import { indexFilesOf } from "../index_files.ts";

/**
 * The endings of a pack's files. The index is first, so that Git never sees it without its pack.
 */
const ENDINGS = [".idx", ".pack", ".rev", ".bitmap", ".mtimes", ".promisor", ".keep"];

/** Lists the files that exist of the pack whose path, without an ending, is `stem`. */
export function filesOfPack(stem: string): string[] {
  return ENDINGS.map((ending) => stem + ending).filter((file) => statOf(file) !== undefined);
}

/**
 * Returns a command that makes a pack's index anew. The old files go first, since Git refuses to
 * replace one that differs.
 */
export function reindexCommand({ shell }: CheckContext, stem: string): string {
  const old = filesOfPack(stem).filter((file) => /\.(idx|rev)$/.test(file));
  const removal = old.length > 0 ? `rm -f ${shell.path(...old)} && ` : "";
  return removal + shell.git(`index-pack ${shell.gitPath(`${stem}.pack`)}`);
}

/** Returns a command that takes out a needless pack, and rebuilds an index that lists it. */
export function retireCommand(context: CheckContext, stem: string): string {
  const { shell } = context;
  const objectDir = dirname(dirname(stem));
  const files = filesOfPack(stem);
  const removal = files.includes(`${stem}.pack`)
    ? shell.setAside(objectDir, files).command
    : `rm -f ${shell.path(...files)}`;
  if (!isListed(context, stem)) return removal;
  return `${removal} && ${context.repairCommand("multi-pack-index", objectDir)}`;
}

/** Returns a command that takes out a pack, and then runs one that brings its objects back. */
export function replaceCommand(
  context: CheckContext,
  stem: string,
  restore: (movedIndex: string) => string,
): string {
  const { shell } = context;
  const objectDir = dirname(dirname(stem));
  const { command, folder } = shell.setAside(objectDir, filesOfPack(stem));
  // Git looks for an object only in the pack that the multi-pack-index gives for it.
  const stale = isListed(context, stem) ? indexFilesOf("multi-pack-index", objectDir) : [];
  const removal = stale.length > 0 ? [`rm -f ${shell.path(...stale)}`] : [];
  return [...removal, command, restore(join(folder, `${basename(stem)}.idx`))].join(" && ");
}

/** Returns a command that gathers the objects that a pack's index lists into a new pack. */
export function gatherCommand({ repo, shell }: CheckContext, index: string): string {
  const list = shell.git(`show-index --object-format=${repo.hash} <${shell.path(index)}`);
  const pack = shell.git(`pack-objects -q ${shell.gitPath(join(repo.objectDir, "pack", "pack"))}`);
  return `${list} | cut -d ' ' -f 2 | ${pack}`;
}

/** Tells whether the multi-pack-index of its folder lists a pack. */
export function isListed({ repo }: CheckContext, stem: string): boolean {
  return unlessDamaged(() => {
    using chain = openMidxChain(midxPaths(dirname(dirname(stem))), repo.hash);
    return chain.packNames.has(`${basename(stem)}.idx`);
  }) ?? false;
}
