// Finds what writers that were killed have left behind.
import { graphPaths } from "../commit-graph/format.ts";
import { describeAge } from "../core/errors.ts";
import { warningAt } from "../core/finding.ts";
import { statOf } from "../io/files.ts";
import { type IndexPaths, readChain } from "../io/index_files.ts";
import { basename, dirname, join } from "../io/paths.ts";
import { CHECKSUM_NAMED, midxPaths } from "../midx/paths.ts";
import { openStoredIndex } from "../midx/stored.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { Checkup } from "./checkup.ts";
import { entryFiles, filesIn, isChain } from "./index_listing.ts";
import { looseFolders } from "./loose_ids.ts";

const LOCK = /\.lock$/, TEMPORARY = /^(tmp_|\.tmp-)/;

/** The temporary files that hold part of an index, and never an object. */
const INDEX_TEMPORARY = /^tmp_(graph|midx|bitmap|link|repair)_/;

const IF_IDLE = "remove it if no writer is running";

/** Reports the locks, temporary files and unused index files of the repository's own directory. */
export function checkLeftovers(checkup: Checkup): void {
  const { repo } = checkup, { objectDir } = repo, removable = new Set(indexLeftovers(objectDir));
  function report(file: string, code: string, describe: (age: string) => string): void {
    const changed = statOf(file)?.mtime?.getTime() ?? Date.now();
    const age = Math.max(0, Date.now() - changed);
    const finding = warningAt({ file }, code, describe(describeAge(age)));
    const remedy = removable.has(file)
      ? `${checkup.repairCommand(objectDir)} --remove-locks`
      : `rm -f ${checkup.shellPath(file)}`;
    checkup.report("leftovers", { ...finding, age }, remedy);
  }

  const loose = looseFolders(objectDir).map((name) => join(objectDir, name));
  for (const folder of [objectDir, ...indexFolders(objectDir), ...loose]) {
    for (const file of filesIn(folder, LOCK)) {
      report(file, "leftover-lock", (age) => `the lock is ${age} old; ${IF_IDLE}`);
    }
    for (const file of filesIn(folder, TEMPORARY).filter((file) => !LOCK.test(file))) {
      report(
        file,
        "leftover-temporary",
        (age) => `the temporary file is ${age} old; ${IF_IDLE}`,
      );
    }
  }
  const unused = [
    ...checkup.isDamaged("commit-graph") ? [] : unusedGraphFiles(repo),
    ...checkup.isDamaged("multi-pack-index") ? [] : unusedMidxFiles(repo),
  ];
  for (const file of unused) {
    report(file, "unused-file", (age) => `the file is ${age} old and no part of the index`);
  }
}

/** The locks on an object directory's indexes, and their writers' temporary files. */
export function indexLeftovers(objectDir: string): string[] {
  const locks = [graphPaths(objectDir), midxPaths(objectDir)]
    .flatMap(({ single, chain }) => [`${single}.lock`, `${chain}.lock`]);
  return [
    ...indexFolders(objectDir).flatMap((folder) => filesIn(folder, INDEX_TEMPORARY)),
    ...locks.filter((path) => statOf(path) !== undefined),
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
  using stored = openStoredIndex(paths, hash);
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
