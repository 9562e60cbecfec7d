// Reads from a damaged index the settings that it was written with.
import { type ChunkFormat, headerSize } from "../../chunk/format.ts";
import { readRows } from "../../chunk/salvage.ts";
import { COMMIT_GRAPH_FORMAT, graphPaths } from "../../commit-graph/format.ts";
import { readUint32 } from "../../core/bytes.ts";
import { FileSource } from "../../io/file_source.ts";
import { readFullySync } from "../../io/source.ts";
import { type IndexPaths, isChain, readChain } from "../../layers/chain_file.ts";
import { openMidxChain } from "../../midx/chain.ts";
import { midxPaths, MULTI_PACK_INDEX_FORMAT } from "../../midx/format.ts";
import { preferredPackOf } from "../../midx/pseudo_pack.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { unlessDamaged } from "../faults.ts";
import { filesIn } from "../index_files.ts";

/** More rows than Git writes in a table of either format. */
const TABLE_ROWS = 10;

/** How a commit-graph was written. What is absent is left to the config. */
export interface OldGraphSettings {
  readonly isChain: boolean;
  readonly changedPaths?: true;
  readonly filterVersion?: 1 | 2;
}

/** How a multi-pack-index was written. */
export interface OldMidxSettings {
  readonly isChain: boolean;
  readonly bitmap: boolean;
  readonly preferredPack?: string;
}

/** Reads the old graph's settings. The newest layer that shows a filter version decides it. */
export function oldGraphSettings(repo: LocalRepository): OldGraphSettings {
  const paths = graphPaths(repo.objectDir);
  const files = filesOf(repo, paths, /\.graph$/);
  const filtered = files.filter((file) => hasChunk(file, COMMIT_GRAPH_FORMAT, ["BIDX", "BDAT"]));
  return {
    isChain: isChain(paths),
    changedPaths: filtered.length > 0 || undefined,
    filterVersion: filtered.map(filterVersionOf).findLast((version) => version !== undefined),
  };
}

/**
 * Reads the old multi-pack-index's settings. Git writes a reverse index only for a bitmap, so that
 * chunk tells of one even if its file is gone.
 */
export function oldMidxSettings(repo: LocalRepository): OldMidxSettings {
  const paths = midxPaths(repo.objectDir);
  const folder = isChain(paths) ? paths.chainDir : paths.packDir;
  const bitmap = filesIn(folder, /^multi-pack-index-.*\.bitmap$/).length > 0 ||
    filesOf(repo, paths, /\.midx$/)
      .some((file) => hasChunk(file, MULTI_PACK_INDEX_FORMAT, ["RIDX", "BTMP"]));
  const preferredPack = unlessDamaged(() => {
    using chain = openMidxChain(paths, repo.hash);
    const [bottom] = chain.layers;
    return bottom?.count > 0 ? bottom.packNames[preferredPackOf(bottom, 0)] : undefined;
  });
  return { isChain: isChain(paths), bitmap, preferredPack };
}

/** Lists the files of an index, oldest first. A damaged chain file may have listed any layer. */
function filesOf({ hash }: LocalRepository, paths: IndexPaths, layerNames: RegExp): string[] {
  if (!isChain(paths)) return [paths.single];
  const chain = unlessDamaged(() => readChain(paths.chain, hash));
  const listed = chain?.checksums.map(paths.layer) ?? [];
  const present = filesIn(paths.chainDir, layerNames);
  const isWhole = chain?.fault === undefined && listed.some((path) => present.includes(path));
  return isWhole ? listed : [...present.filter((path) => !listed.includes(path)), ...listed];
}

/** Tells whether a file's table names one of some chunks, whatever state its header is in. */
function hasChunk(file: string, format: ChunkFormat, ids: readonly string[]): boolean {
  return unlessDamaged(() => {
    using source = new FileSource(file);
    return readRows(source, headerSize(format), TABLE_ROWS).some(({ id }) => ids.includes(id));
  }) ?? false;
}

/** Reads the version from the filter data, which is known by its ID or by following BIDX. */
function filterVersionOf(file: string): 1 | 2 | undefined {
  return unlessDamaged(() => {
    using source = new FileSource(file);
    const rows = readRows(source, headerSize(COMMIT_GRAPH_FORMAT), TABLE_ROWS);
    const row = rows.find((row, index) => row.id === "BDAT" || rows[index - 1]?.id === "BIDX");
    if (row === undefined || row.offset >= source.size) return undefined;
    const version = readUint32(readFullySync(source, new Uint8Array(4), row.offset), 0);
    return version === 1 || version === 2 ? version : undefined;
  });
}
