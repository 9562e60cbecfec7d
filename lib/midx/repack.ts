import { checkIdOrder } from "../chunk/id_chunks.ts";
import { errorFromFinding } from "../core/finding.ts";
import type { Repository } from "../repository/repository.ts";
import { chooseBatch } from "./batch.ts";
import { countByPack } from "./entry_sources.ts";
import { planLayer } from "./plan.ts";
import { publish } from "./publish.ts";
import { versionToWrite } from "./settings.ts";
import { findUnlistedPacks, openForUpkeep, type PackUpkeepOptions } from "./upkeep.ts";
import { Workspace } from "./workspace.ts";

/** Options of {@linkcode repackPacks}. */
export interface RepackPacksOptions extends PackUpkeepOptions {
  /**
   * Gathers just the oldest packs that are each smaller than this many bytes, until they add up to
   * it. The default, 0, gathers all.
   */
  batchSize?: number;
}

/** What {@linkcode repackPacks} gathered, or would gather. */
export interface RepackPacksResult {
  /** The `.idx` names of the packs that were gathered: none, or at least two. */
  readonly packs: readonly string[];
  /** The number of objects in the new pack. */
  readonly objects: number;
  /** The new pack's `.idx` name, if one was written. */
  readonly created?: string;
}

/**
 * Copies the objects that the multi-pack-index takes from some packs into one new pack, and points
 * the index at it. The old packs stay until `expirePacks` deletes them. Any bitmap is lost.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, repackPacks, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { objects } = await writeMultiPackIndex(repo, { rebuild: true });
 * const repacked = await repackPacks(repo, { batchSize: 2 ** 30 });
 * assert.equal(repacked.objects, objects);
 * ```
 *
 * @param repository The repository.
 * @param options Which packs to gather.
 * @returns The old packs and the new one.
 */
export async function repackPacks(
  repository: Repository,
  options: RepackPacksOptions = {},
): Promise<RepackPacksResult> {
  const { batchSize = 0 } = options;
  if (!(batchSize >= 0)) {
    throw new RangeError(`Cannot use the batch size ${batchSize}: expected bytes`);
  }
  using workspace = new Workspace(repository, options);
  const { repo: { config }, packs: folder } = workspace;
  const layer = await openForUpkeep(workspace, "repack", options);
  if (layer === undefined) return { packs: [], objects: 0 };
  const counts = countByPack(layer), version = versionToWrite(config);
  const listed = layer.packNames
    .map((name, number) => ({ pack: folder.require(name, layer.path), used: counts[number] }));
  const takesKept = config.getBoolean("repack.packKeptObjects") ?? false;
  const batch = chooseBatch(listed, { batchSize, takesKept }),
    packs = batch.map(({ pack }) => pack);
  if (batch.length < 2) return { packs: [], objects: 0 };
  const count = batch.reduce((sum, { used }) => sum + used, 0);
  const result = { packs: packs.map(({ name }) => name), objects: count };
  if (options.dryRun) return result;

  const [disorder] = checkIdOrder(layer.file, layer.ids);
  if (disorder !== undefined) throw errorFromFinding(disorder);
  const { gatherPacks } = await import("./gather.ts");
  const created = await gatherPacks(workspace, layer, { packs, count });
  folder.forget();
  // The new pack may equal one that is listed already. It must win its objects even then.
  const added = findUnlistedPacks(workspace, layer),
    preferred = count > 0 ? folder.require(created, layer.path) : undefined;
  const plan = planLayer({ version, carried: [layer], added, preferred });
  await publish(workspace, plan, { form: "single" });
  return { ...result, created };
}
