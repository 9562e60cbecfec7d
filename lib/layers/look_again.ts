// Repeats a check while another process is changing the files. A check that runs beside a repack
// sees some files from before it and some from after, so what it finds says nothing about the
// repository.
import { hasCode } from "../core/codes.ts";
import { failure, GitchunkError } from "../core/errors.ts";
import { type Finding, hasErrors } from "../core/finding.ts";
import { isNotFound, listDirectory, statOf } from "../io/files.ts";
import { join } from "../io/paths.ts";
import type { ObjectStore } from "../objects/store.ts";

const MAX_LOOKS = 8;

/** The folders of an object directory that Git's upkeep changes. */
const FOLDERS = [".", "info", "info/commit-graphs", "pack", "pack/multi-pack-index.d"];

/** A check, and what it depends on. */
export interface Look<Result> {
  /** Reads the files afresh each time. */
  check(): Promise<Result>;
  /** The findings that a change to the files could have caused. */
  suspectsIn(result: Result): readonly Finding[];
  /** An object directory to watch besides the repository's own and its alternates. */
  readonly objectDir?: string;
  /** Further folders to watch, for an index that is kept outside Git's own. */
  readonly indexFolders?: readonly string[];
}

/**
 * Runs a check until it finds nothing, the files held still, or it finds the same twice in a row.
 * Throws an error with the code `busy` if the files keep changing under it.
 */
export async function lookUntilSettled<Result>(
  objects: ObjectStore,
  { check, suspectsIn, objectDir = objects.directories[0], indexFolders = [] }: Look<Result>,
): Promise<Result> {
  const gitFolders = [objectDir, ...objects.directories]
    .flatMap((directory) => FOLDERS.map((folder) => join(directory, folder)));
  const folders = [...new Set([...gitFolders, ...indexFolders])];
  const stamp = (): string => folders.map(stampOf).join("\n");

  let seen = new Set<string>();
  for (let look = 1; look <= MAX_LOOKS; look++) {
    const before = stamp();
    try {
      const result = await check();
      const suspects = suspectsIn(result);
      const keys = suspects.map(({ code, file, message }) => `${code} ${file} ${message}`);
      if (keys.every((key) => seen.has(key)) || stamp() === before) return result;
      if (look === MAX_LOOKS && !hasErrors(suspects)) return result;
      seen = new Set(keys);
    } catch (error) {
      if (!(error instanceof GitchunkError) || hasCode(error, "permission")) throw error;
      const mayPassNextTime = stamp() !== before || (isNotFound(error) && look < MAX_LOOKS);
      if (!mayPassNextTime) throw error;
    }
    objects.packs.rescan();
  }
  throw failure(
    "busy",
    `Cannot check "${objectDir}": its files changed during each of ${MAX_LOOKS} looks; ` +
      "try again when the other process is done",
  );
}

/**
 * Describes a folder in text that changes when its files do. A pack's name stands for its content.
 */
function stampOf(folder: string): string {
  try {
    const names = listDirectory(folder).map(({ name }) => name).sort();
    return [".", ...names].map((name) => {
      const info = name.startsWith("pack-") ? undefined : statOf(join(folder, name));
      return `${name} ${info?.ino} ${info?.size} ${info?.mtime?.getTime()}`;
    }).join("/");
  } catch (error) {
    // The check meets the same error, and reports it.
    if (error instanceof GitchunkError) return error.message;
    throw error;
  }
}
