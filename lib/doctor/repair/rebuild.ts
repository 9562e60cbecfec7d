// Replaces damaged indexes. Each function returns the words for what it did.
import { packAsOwner } from "../../bitmap/bit_order.ts";
import { BitmapChain } from "../../bitmap/chain.ts";
import { bitmapSettings } from "../../bitmap/settings.ts";
import { makeBitmap } from "../../bitmap/write/write.ts";
import { graphPaths } from "../../commit-graph/format.ts";
import { graphSettings } from "../../commit-graph/settings.ts";
import { writeCommitGraph } from "../../commit-graph/write/write.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import type { ParallelOptions } from "../../core/task.ts";
import { removeFile, statOf } from "../../io/files.ts";
import { StagedFile } from "../../io/staged_file.ts";
import { withTrailer } from "../../io/trailer.ts";
import type { IndexPaths } from "../../layers/chain_file.ts";
import { IndexLock } from "../../layers/install.ts";
import { midxPaths } from "../../midx/format.ts";
import { writeMultiPackIndex } from "../../midx/write/write.ts";
import { packOrderOf } from "../../objects/pack/order.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { encodeReverseIndex } from "../../objects/pack/reverse_index.ts";
import type { Call } from "../../repository/call.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { isTemporary } from "../check/copies.ts";
import { indexFilesOf } from "../index_files.ts";
import { oldGraphSettings, oldMidxSettings } from "./old_settings.ts";

/** The failures that are about the file system or another writer, not about the objects. */
const OUTSIDE_CAUSES: readonly Code[] = ["io", "locked", "not-found", "permission"];

const WHY_NO_GRAPH = {
  "disabled": "the config turns it off",
  "shallow": "a shallow clone can have none",
  "grafts": "a repository with grafts can have none",
  "no-commits": "no ref leads to a commit",
  "up-to-date": "there is nothing to write",
};

/**
 * Writes a graph of the reachable commits, or removes the old one if there can be none. Filters that
 * were hashed with an unsigned `char` become version 2, on which all CPUs agree, unless the config
 * asks for version 1.
 */
export async function rebuildGraph(
  call: Call,
  options: ParallelOptions,
  hasUnsignedFilters: boolean,
): Promise<string> {
  const { repo } = call;
  const { isChain, changedPaths, filterVersion: oldVersion } = oldGraphSettings(repo);
  const isUpgraded = hasUnsignedFilters && graphSettings(repo).filterVersion !== 1;
  const filterVersion = isUpgraded ? 2 : oldVersion;
  async function write(changedPaths: boolean | undefined): Promise<string> {
    const result = await writeCommitGraph(call, {
      ...options,
      from: "reachable",
      rebuild: true,
      split: isChain && "replace",
      changedPaths,
      filterVersion,
    });
    if (!result.written) {
      removeIndex(repo, graphPaths(repo.objectDir), "commit-graph");
      return `Removed the commit-graph: ${WHY_NO_GRAPH[result.reason]}`;
    }
    const version = filterVersion === undefined ? "" : ` of version ${filterVersion}`;
    return `Rebuilt the commit-graph of ${result.commits} commits` +
      `${isChain ? " as a chain" : ""}${changedPaths ? `, with filters${version}` : ""}`;
  }
  return await (changedPaths ? withOrWithout("filters", write) : write(undefined));
}

/** Indexes the packs that are sound, or removes the old index if none of them has an object. */
export async function rebuildMidx(
  call: Call,
  soundPacks: readonly Pack[],
  options: ParallelOptions,
): Promise<string> {
  const { repo } = call;
  const paths = midxPaths(repo.objectDir);
  const old = oldMidxSettings(repo);
  // A repack that is running is about to rename its temporary packs.
  const own = soundPacks.filter((pack) => pack.directory === paths.packDir && !isTemporary(pack));
  const filled = own.filter(({ index }) => index.count > 0).map(({ name }) => name);
  if (filled.length === 0) {
    removeIndex(repo, paths, "multi-pack-index");
    return "Removed the multi-pack-index: there is no sound pack to list";
  }
  async function write(bitmap: boolean): Promise<string> {
    const { packs } = await writeMultiPackIndex(call, {
      ...options,
      rebuild: true,
      packs: own.map(({ name }) => name),
      incremental: old.isChain,
      preferredPack: filled.find((name) => name === old.preferredPack),
      bitmap,
    });
    return `Rebuilt the multi-pack-index of ${packs} pack${packs === 1 ? "" : "s"}` +
      `${old.isChain ? " as a chain" : ""}${bitmap ? ", with a bitmap" : ""}`;
  }
  return await (old.bitmap ? withOrWithout("bitmap", write) : write(false));
}

/** Writes a pack's `.rev` file anew. */
export async function rebuildReverseIndex({ repo, task }: Call, pack: Pack): Promise<string> {
  const { index, hash } = pack;
  const owner = { checksum: index.packChecksum(), count: index.count, hash };
  const { positions } = await task.run(packOrderOf(pack));
  const bytes = encodeReverseIndex(positions, owner);
  replace(repo, pack, ".rev", await withTrailer([bytes], hash));
  return `Rebuilt "${pack.pathOf(".rev")}"`;
}

/** Writes a pack's `.bitmap` file anew, or removes it if the pack cannot have one. */
export async function rebuildPackBitmap(
  { repo, task }: Call,
  pack: Pack,
  options: ParallelOptions,
): Promise<string> {
  const path = pack.pathOf(".bitmap");
  const bitmaps = new BitmapChain([await packAsOwner(pack, { task, warn: repo.warn })], []);
  try {
    const context = { repo, bitmaps, task, threads: options.threads };
    const bitmap = await makeBitmap(context, bitmapSettings(repo.config, true), () => true);
    replace(repo, pack, ".bitmap", [bitmap]);
    return `Rebuilt "${path}"`;
  } catch (error) {
    const reason = objectFault(error);
    removeFile(path);
    return `Removed "${path}": ${reason}`;
  } finally {
    task.end();
  }
}

/**
 * Writes an index with a feature, or without it if the objects do not allow it. An index that lacks
 * a feature is better than a damaged one.
 */
async function withOrWithout(
  feature: string,
  write: (hasFeature: boolean) => Promise<string>,
): Promise<string> {
  try {
    return await write(true);
  } catch (error) {
    const reason = objectFault(error);
    return `${await write(false)}, without its ${feature}: ${reason}`;
  }
}

/** Returns an error's message in a form that can follow a colon. */
export function reasonOf({ message }: Error): string {
  return message.charAt(0).toLowerCase() + message.slice(1);
}

/** Returns the reason of an error that the objects are to blame for, and throws any other again. */
export function objectFault(error: unknown): string {
  if (error instanceof GitchunkError && !hasCode(error, ...OUTSIDE_CAUSES)) {
    return reasonOf(error);
  }
  throw error;
}

/** Replaces a file beside a pack. If a repack has deleted the pack meanwhile, the file goes too. */
function replace(
  { sharing }: LocalRepository,
  pack: Pack,
  ending: string,
  pieces: readonly Uint8Array[],
): void {
  using file = StagedFile.temporary(pack.directory, "tmp_repair_", { mode: 0o444, sharing });
  for (const piece of pieces) file.write(piece);
  file.commit(pack.pathOf(ending));
  if (statOf(pack.pathOf(".pack")) === undefined) removeFile(pack.pathOf(ending));
}

/** Removes all files of an index, under its lock. */
function removeIndex(
  { sharing, objectDir }: LocalRepository,
  paths: IndexPaths,
  index: "commit-graph" | "multi-pack-index",
): void {
  using _lock = new IndexLock(paths, { mode: 0o444, sharing, writesChain: false });
  for (const path of indexFilesOf(index, objectDir)) removeFile(path);
}
