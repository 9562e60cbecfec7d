// Finds the index files of an object directory by their names, whatever state they are in.
import { listDirectory, statOf } from "../io/files.ts";
import type { IndexPaths } from "../io/index_files.ts";
import { join } from "../io/paths.ts";

/** The paths of a folder's files whose names match, in order. */
export function filesIn(directory: string, names: RegExp): string[] {
  return listDirectory(directory)
    .filter(({ name, isDirectory }) => !isDirectory && names.test(name))
    .map(({ name }) => join(directory, name)).sort();
}

/** The single file and the chain file of an index, where they exist. */
export function entryFiles({ single, chain }: IndexPaths): string[] {
  return [single, chain].filter((path) => statOf(path) !== undefined);
}

/** Tells whether readers take an index as a chain. */
export function isChain(paths: IndexPaths): boolean {
  return entryFiles(paths)[0] === paths.chain;
}
