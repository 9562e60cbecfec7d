// Finds what writers that were killed have left behind.
import { graphPaths } from "../../commit-graph/format.ts";
import type { Code } from "../../core/codes.ts";
import { describeAge } from "../../core/errors.ts";
import { warningAt } from "../../core/finding.ts";
import { listDirectory, statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { entryFiles, type IndexPaths, isChain, readChain } from "../../layers/chain_file.ts";
import { openMidxChain } from "../../midx/chain.ts";
import { CHECKSUM_NAMED, midxPaths } from "../../midx/format.ts";
import { looseFolders } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { filesIn } from "../index_files.ts";
import {
  ABANDONED_AFTER,
  changeTimeOf,
  clearCommand,
  unlockCommand,
  WAIT,
} from "../remedies/leftovers.ts";
import { type Checkup, unlessDamaged } from "./context.ts";

const LOCK = /\.lock$/;
const LOCK_OR_TEMPORARY = /\.lock$|^(tmp_|\.tmp-)(?!.*\.idx\.expiring$)/;

/** The temporary files that hold part of an index, and never an object. */
const INDEX_TEMPORARY = /^tmp_(graph|midx|bitmap|link|repair)_/;

const IF_IDLE = "remove it if no writer is running";

/** Reports the locks, temporary files and unused index files of the repository's own directory. */
export async function checkLeftovers(checkup: Checkup, sound: readonly Pack[]): Promise<void> {
  const { repo, shell } = checkup;
  const { objectDir } = repo;
  const removable = new Set(indexLeftovers(objectDir));
  const loose = looseFolders(objectDir).map((name) => join(objectDir, name));
  const files = [objectDir, ...indexFolders(objectDir), ...loose]
    .flatMap((folder) => filesIn(folder, LOCK_OR_TEMPORARY));
  // Git locks refs all the time, and for a moment each.
  const refLocks = listRefLocks(repo).filter((file) => ageOf(file) >= ABANDONED_AFTER);
  for (const file of [...files, ...refLocks]) {
    const age = ageOf(file);
    const [code, noun]: [Code, string] = LOCK.test(file)
      ? ["leftover-lock", "lock"]
      : ["leftover-temporary", "temporary file"];
    let remedy = WAIT;
    if (removable.has(file)) remedy = unlockCommand(checkup, changeTimeOf(file) ?? Date.now());
    else if (age >= ABANDONED_AFTER) remedy = await clearCommand(checkup, file, sound);
    const finding = warningAt({ file }, code, `the ${noun} is ${describeAge(age)} old; ${IF_IDLE}`);
    checkup.report("leftovers", { ...finding, age }, remedy);
  }
  const unused = [
    ...checkup.isDamaged("commit-graph") ? [] : unusedGraphFiles(repo),
    ...checkup.isDamaged("multi-pack-index") ? [] : unusedMidxFiles(repo),
  ];
  // A writer puts a layer or a bitmap in place before the file that lists it.
  const isLocked = [...removable].some((file) => LOCK.test(file));
  for (const file of unused) {
    const age = ageOf(file);
    const message = `the file is ${describeAge(age)} old and no part of the index`;
    const remedy = isLocked && age < ABANDONED_AFTER ? WAIT : `rm -f ${shell.path(file)}`;
    checkup.report("leftovers", { ...warningAt({ file }, "unused-file", message), age }, remedy);
  }
}

/** The locks on an object directory's indexes and upkeep, and the index writers' temporary files. */
export function indexLeftovers(objectDir: string): string[] {
  const locks = [graphPaths(objectDir), midxPaths(objectDir)]
    .flatMap(({ single, chain }) => [`${single}.lock`, `${chain}.lock`])
    .concat(join(objectDir, "maintenance.lock"));
  return [
    ...indexFolders(objectDir).flatMap((folder) => filesIn(folder, INDEX_TEMPORARY)),
    ...locks.filter((path) => statOf(path) !== undefined),
  ];
}

function ageOf(file: string): number {
  return Math.max(0, Date.now() - (changeTimeOf(file) ?? Infinity));
}

/** The locks that keep Git from updating or packing refs. */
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
  using stored = openMidxChain(paths, hash);
  const isUsed = (file: string) =>
    stored.layers.some(({ path, checksum }) =>
      dirname(path) === dirname(file) && CHECKSUM_NAMED.exec(basename(file))?.[1] === checksum
    );
  const named = [paths.packDir, paths.chainDir].flatMap((it) => filesIn(it, CHECKSUM_NAMED));
  return [...hiddenChain(paths), ...named.filter((file) => !isUsed(file))];
}

/** A single file hides a chain. */
function hiddenChain(paths: IndexPaths): string[] {
  return entryFiles(paths).slice(1);
}
