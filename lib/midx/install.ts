// Puts staged files in place. At every step, whatever a reader can find is complete.
import { attempt, listDirectory, readBytes, removeFile, statOf } from "../io/files.ts";
import { encodeChain } from "../io/index_files.ts";
import { dirname, join } from "../io/paths.ts";
import { StagedFile } from "../io/staged_file.ts";
import type { MidxLayer } from "./layer.ts";
import { CHECKSUM_NAMED, companionPath } from "./paths.ts";
import type { Workspace } from "./workspace.ts";

/** Makes a staged file the index, and removes the chain and the files of older indexes. */
export function installSingle(workspace: Workspace, staged: StagedFile, checksum: string): void {
  const { paths } = workspace;
  staged.commit(paths.single);
  removeFile(paths.chain);
  sweep(paths.chainDir, []);
  sweep(paths.packDir, [checksum]);
}

/** Makes layers that are in place the index, and removes the files of older indexes. */
export function installChain(workspace: Workspace, checksums: readonly string[]): void {
  const { paths } = workspace;
  replaceFile(workspace, paths.chain, encodeChain(checksums));
  removeFile(paths.single);
  sweep(paths.packDir, []);
  sweep(paths.chainDir, checksums);
}

/** Gives the single file, and its bitmap, second names in the chain's folder. */
export function linkIntoChain(workspace: Workspace, { path, checksum }: MidxLayer): void {
  const target = workspace.paths.layer(checksum);
  link(workspace, path, target);
  for (const kind of ["bitmap", "rev"] as const) {
    const companion = companionPath(path, checksum, kind);
    if (statOf(companion)) link(workspace, companion, companionPath(target, checksum, kind));
  }
}

/** Removes the files of a folder that are named after any other checksum than those to keep. */
export function sweep(directory: string, keep: readonly string[], onlyKind?: string): void {
  for (const { name, isDirectory } of listDirectory(directory)) {
    const [, checksum, kind] = CHECKSUM_NAMED.exec(name) ?? [];
    if (checksum === undefined || isDirectory || keep.includes(checksum)) continue;
    if (kind === (onlyKind ?? kind)) removeFile(join(directory, name));
  }
}

function link(workspace: Workspace, from: string, to: string): void {
  // The single file hides the chain, so nobody is reading what an earlier attempt left here.
  removeFile(to);
  try {
    attempt("create", to, () => Deno.linkSync(from, to));
  } catch (error) {
    // Not every file system has hard links.
    const bytes = readBytes(from);
    if (bytes === undefined) throw error;
    replaceFile(workspace, to, bytes);
  }
}

function replaceFile({ repo: { sharing } }: Workspace, path: string, bytes: Uint8Array): void {
  using staged = StagedFile.temporary(dirname(path), "tmp_midx_", { mode: 0o666, sharing });
  staged.write(bytes);
  staged.commit(path);
}
