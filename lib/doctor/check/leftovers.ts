// Finds what writers that were killed have left behind.
import { graphPaths } from "../../commit-graph/format.ts";
import { describeAge } from "../../core/errors.ts";
import { warningAt } from "../../core/finding.ts";
import { listDirectory, statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { entryFiles, type IndexPaths, isChain, readChain } from "../../layers/chain_file.ts";
import { openMidxChain } from "../../midx/chain.ts";
import { CHECKSUM_NAMED, midxPaths } from "../../midx/format.ts";
import { looseFolders } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { defaultPathIndex } from "../../path-index/open.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { unlessDamaged } from "../faults.ts";
import { filesIn } from "../index_files.ts";
import {
  ABANDONED_AFTER,
  changeTimeOf,
  clearCommand,
  unlockCommand,
  WAIT,
} from "../remedies/leftovers.ts";
import type { CheckContext } from "./context.ts";

const LOCK = /\.lock$/;
const LOCK_OR_TEMPORARY = /\.lock$|^(tmp_|\.tmp-)(?!.*\.idx\.expiring$)/;

/** The temporary files that hold part of an index, and never an object. */
const INDEX_TEMPORARY = /^tmp_(graph|midx|bitmap|link|repair)_/;

const IF_IDLE = "remove it if no writer is running";

/** Reports the locks, temporary files and unused index files of the repository's own directory. */
export async function checkLeftovers(context: CheckContext, sound: readonly Pack[]): Promise<void> {
  const removable = new Set(indexLeftovers(context.repo.objectDir));
  await reportLocksAndTemporaries(context, removable, sound);
  const isLocked = [...removable].some((file) => LOCK.test(file));
  reportUnusedFiles(context, isLocked);
}

/** Reports each lock and temporary file. `removable` holds those that a repair can remove. */
async function reportLocksAndTemporaries(
  context: CheckContext,
  removable: ReadonlySet<string>,
  sound: readonly Pack[],
): Promise<void> {
  const { repo } = context;
  const { objectDir } = repo;
  const loose = looseFolders(objectDir).map((name) => join(objectDir, name));
  const files = [objectDir, ...indexFolders(objectDir), ...loose]
    .flatMap((folder) => filesIn(folder, LOCK_OR_TEMPORARY));
  // Git locks refs all the time, and for a moment each.
  const refLocks = listRefLocks(repo).filter((file) => ageOf(file) >= ABANDONED_AFTER);

  for (const file of [...files, ...refLocks]) {
    const age = ageOf(file);
    const isLock = LOCK.test(file);
    const code = isLock ? "leftover-lock" : "leftover-temporary";
    const noun = isLock ? "lock" : "temporary file";
    let remedy = WAIT;
    if (removable.has(file)) remedy = unlockCommand(context, changeTimeOf(file) ?? Date.now());
    else if (age >= ABANDONED_AFTER) remedy = await clearCommand(context, file, sound);
    const finding = warningAt({ file }, code, `the ${noun} is ${describeAge(age)} old; ${IF_IDLE}`);
    context.report("leftovers", { ...finding, age }, remedy);
  }
}

/** Reports the layers, bitmaps and chain files that a sound index does not use. */
function reportUnusedFiles(context: CheckContext, isLocked: boolean): void {
  const { repo, shell } = context;
  const graphFiles = context.isDamaged("commit-graph") ? [] : unusedGraphFiles(repo);
  const midxFiles = context.isDamaged("multi-pack-index") ? [] : unusedMidxFiles(repo);
  for (const file of [...graphFiles, ...midxFiles]) {
    const age = ageOf(file);
    const message = `the file is ${describeAge(age)} old and no part of the index`;
    // A writer puts a layer or a bitmap in place before the file that lists it.
    const remedy = isLocked && age < ABANDONED_AFTER ? WAIT : `rm -f ${shell.path(file)}`;
    context.report("leftovers", { ...warningAt({ file }, "unused-file", message), age }, remedy);
  }
}

/** Lists the locks of the indexes and of maintenance, and the index writers' temporary files. */
export function indexLeftovers(objectDir: string): string[] {
  const locks = [graphPaths(objectDir), midxPaths(objectDir)]
    .flatMap(({ single, chain }) => [`${single}.lock`, `${chain}.lock`])
    .concat(`${defaultPathIndex(objectDir)}.lock`, join(objectDir, "maintenance.lock"));
  return [
    ...indexFolders(objectDir).flatMap((folder) => filesIn(folder, INDEX_TEMPORARY)),
    ...locks.filter((path) => statOf(path) !== undefined),
  ];
}

/** Returns the milliseconds since a file last changed, or 0 if it is gone. */
function ageOf(file: string): number {
  return Math.max(0, Date.now() - (changeTimeOf(file) ?? Infinity));
}

/** Lists the locks that keep Git from updating or packing refs. */
function listRefLocks({ commonDir }: LocalRepository): string[] {
  function locksUnder(folder: string): string[] {
    // A folder that cannot be read has been reported with the refs.
    return (unlessDamaged(() => listDirectory(folder)) ?? []).flatMap(({ name, isDirectory }) => {
      if (isDirectory) return locksUnder(join(folder, name));
      return LOCK.test(name) ? [join(folder, name)] : [];
    });
  }

  return [
    ...filesIn(commonDir, /^(HEAD|packed-refs|shallow)\.lock$/),
    ...["refs", "reftable"].flatMap((name) => locksUnder(join(commonDir, name))),
  ];
}

function indexFolders(objectDir: string): string[] {
  return [graphPaths(objectDir), midxPaths(objectDir)]
    .flatMap(({ single, chainDir }) => [dirname(single), chainDir]);
}

function unusedGraphFiles({ objectDir, hash }: LocalRepository): string[] {
  const paths = graphPaths(objectDir);
  const listed = isChain(paths) ? readChain(paths.chain, hash)?.checksums.map(paths.layer) : [];
  const layers = filesIn(paths.chainDir, /\.graph$/).filter((path) => !listed?.includes(path));
  return [...hiddenChain(paths), ...layers];
}

function unusedMidxFiles({ objectDir, hash }: LocalRepository): string[] {
  const paths = midxPaths(objectDir);
  using chain = openMidxChain(paths, hash);
  const isUsed = (file: string) =>
    chain.layers.some(({ path, checksum }) =>
      dirname(path) === dirname(file) && CHECKSUM_NAMED.exec(basename(file))?.[1] === checksum
    );
  const named = [paths.packDir, paths.chainDir].flatMap((it) => filesIn(it, CHECKSUM_NAMED));
  return [...hiddenChain(paths), ...named.filter((file) => !isUsed(file))];
}

/** Lists the chain file if a single file hides it from readers. */
function hiddenChain(paths: IndexPaths): string[] {
  return entryFiles(paths).slice(1);
}
