// Puts staged files in place. At every step, whatever a reader can find is complete.
import { listDirectory, removeFile, statOf } from "../io/files.ts";
import { encodeChain } from "../io/index_files.ts";
import { join } from "../io/paths.ts";
import { StagedFile } from "../io/staged_file.ts";
import type { MidxLayer } from "./layer.ts";
import { CHECKSUM_NAMED, companionPath } from "./paths.ts";
import type { Workspace } from "./workspace.ts";

/** Makes a staged file the index, and removes the chain and the files of older indexes. */
export function installSingle(workspace: Workspace, staged: StagedFile, checksum: string): void {
  const { paths } = workspace;
  staged.commit(paths.single);
  removeFile(paths.chain);
  sweep(workspace, paths.chainDir, []);
  sweep(workspace, paths.packDir, [checksum]);
}

/** Makes layers that are in place the index, and removes the files of older indexes. */
export function installChain(workspace: Workspace, checksums: readonly string[]): void {
  const { paths, repo: { sharing } } = workspace;
  using chain = StagedFile.temporary(paths.chainDir, "tmp_midx_", { mode: 0o666, sharing });
  chain.write(encodeChain(checksums));
  chain.commit(paths.chain);
  removeFile(paths.single);
  // Git leaves the bitmap of a single file that has become the whole chain.
  sweep(workspace, paths.packDir, checksums.length === 1 ? checksums : []);
  sweep(workspace, paths.chainDir, checksums);
}

/** Gives the single file, and its bitmap, second names in the chain's folder. */
export function linkIntoChain({ paths, repo }: Workspace, { path, checksum }: MidxLayer): void {
  const target = paths.layer(checksum), mode = { mode: 0o444, sharing: repo.sharing };
  StagedFile.link(path, target, mode);
  for (const kind of ["bitmap", "rev"] as const) {
    const companion = companionPath(path, checksum, kind);
    if (statOf(companion)) StagedFile.link(companion, companionPath(target, checksum, kind), mode);
  }
}

/** Removes the files of a folder that are named after any other checksum than those to keep. */
export function sweep(
  { repo }: Workspace,
  directory: string,
  keep: readonly string[],
  onlyKind?: string,
): void {
  for (const { name, isDirectory } of listDirectory(directory)) {
    const [, checksum, kind] = CHECKSUM_NAMED.exec(name) ?? [];
    if (checksum === undefined || isDirectory || keep.includes(checksum)) continue;
    try {
      if (kind === (onlyKind ?? kind)) removeFile(join(directory, name));
    } catch (error) {
      // The new index is in place, and nothing refers to this file.
      repo.warn((error as Error).message);
    }
  }
}
