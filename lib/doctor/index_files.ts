// Finds the index files of an object directory by their names, whatever state they are in.
import { graphPaths } from "../commit-graph/format.ts";
import { listDirectory } from "../io/files.ts";
import { join } from "../io/paths.ts";
import { entryFiles } from "../layers/chain_file.ts";
import { CHECKSUM_NAMED, midxPaths } from "../midx/format.ts";

/** Lists, in order, the paths of a folder's files whose names match. */
export function filesIn(directory: string, names: RegExp): string[] {
  return listDirectory(directory)
    .filter(({ name, isDirectory }) => !isDirectory && names.test(name))
    .map(({ name }) => join(directory, name)).sort();
}

/**
 * Lists all files of one index of an object directory. Those that readers start from come first.
 */
export function indexFilesOf(
  index: "commit-graph" | "multi-pack-index",
  objectDir: string,
): string[] {
  if (index === "commit-graph") {
    const paths = graphPaths(objectDir);
    return [...entryFiles(paths).reverse(), ...filesIn(paths.chainDir, /\.graph$/)];
  }
  const paths = midxPaths(objectDir);
  const named = [paths.packDir, paths.chainDir].flatMap((it) => filesIn(it, CHECKSUM_NAMED));
  return [...entryFiles(paths).reverse(), ...named];
}
