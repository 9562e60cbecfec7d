import { checkIdOrder } from "../../chunk/id_chunks.ts";
import {
  checkOptions,
  Expect,
  type OptionRules,
  PARALLEL_RULES,
  rule,
} from "../../core/arguments.ts";
import { errorFromFinding } from "../../core/finding.ts";
import type { ParallelOptions } from "../../core/task.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { MidxContext } from "../context.ts";
import { versionToWrite } from "../settings.ts";
import { writeLayer } from "../write/install.ts";
import { planLayer } from "../write/plan.ts";
import { planBatches } from "./batch.ts";
import { batchRule, geometricRule } from "./choice.ts";
import {
  findUnlistedPacks,
  openForUpkeep,
  type PackUpkeepOptions,
  UPKEEP_RULES,
} from "./upkeep.ts";

/** Options of {@linkcode repackPacks}. */
export interface RepackPacksOptions extends PackUpkeepOptions, ParallelOptions {
  /**
   * Gathers only the oldest packs that are each smaller than this many bytes, until they add up to
   * it. The default, 0, gathers all.
   */
  batchSize?: number;
  /**
   * Gathers only the smallest packs, so that each pack that is left has at least this many times
   * the objects of the next smaller one. It excludes `batchSize`.
   */
  geometric?: number;
}

/** What {@linkcode repackPacks} gathered, or would gather. */
export interface RepackPacksResult {
  /** The `.idx` names of the packs that were gathered: none, or at least two. */
  readonly packs: readonly string[];
  /** The number of objects in the new packs. */
  readonly objects: number;
  /** The new pack's `.idx` name, if one was written. Of two, it is that of the local objects. */
  readonly created?: string;
  /** The new promisor pack's `.idx` name, if one was written. */
  readonly createdPromisor?: string;
  /** The `.idx` names of all new packs, if `pack.packSizeLimit` has split one into several. */
  readonly parts?: readonly string[];
}

const REPACK_RULES: OptionRules<RepackPacksOptions> = {
  ...UPKEEP_RULES,
  ...PARALLEL_RULES,
  batchSize: Expect.size,
  geometric: rule("a whole number from 1", (value) => Expect.count.accepts(value) && value !== 0),
};

/**
 * Copies the objects that the multi-pack-index takes from some packs into one new pack, and points
 * the index at it. The old packs stay until `expirePacks` deletes them. Any bitmap is lost.
 * Promisor packs and other packs are gathered apart, so a partial clone may get two new packs.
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
  checkOptions("repack", options, REPACK_RULES);
  if (options.geometric && options.batchSize) {
    throw new TypeError(
      'Cannot repack: the options "geometric" and "batchSize" exclude each other',
    );
  }
  using call = await beginCall(repository, options);
  using context = new MidxContext(call, options);
  const { config } = context.repo;
  const layer = await openForUpkeep(context, "repack", options);
  if (layer === undefined) return { packs: [], objects: 0 };

  const version = versionToWrite(config);
  const choice = options.geometric
    ? geometricRule(config, options.geometric)
    : batchRule(config, options.batchSize ?? 0);
  const batches = await planBatches(context, layer, choice);
  const gathered = new Set(batches.flatMap(({ packs }) => packs.map(({ name }) => name)));
  const result = {
    packs: layer.packNames.filter((name) => gathered.has(name)),
    objects: batches.reduce((sum, { positions }) => sum + positions.length, 0),
  };
  if (options.dryRun || batches.length === 0) return result;

  const [disorder] = await context.task.run(checkIdOrder(layer.file, layer.ids));
  if (disorder !== undefined) throw errorFromFinding(disorder);
  const { writeBatch } = await import("./write_pack.ts");
  const namesByBatch: string[][] = [];
  for (const batch of batches) {
    namesByBatch.push(await writeBatch(context, layer, batch, options.threads));
  }
  const names = namesByBatch.flat();

  context.packs.forget();
  const created = names.map((name) => context.packs.require(name, layer.path));
  // A new pack may equal one that is listed already. It is added again, to be preferred.
  const added = [...new Set([...findUnlistedPacks(context, layer), ...created])];
  const preferred = created.find((pack) => pack.index.count > 0);
  const plan = planLayer({ version, carried: [layer], added, preferred });
  await writeLayer(context, plan, { form: "single" });

  const parts = names.length > batches.length ? { parts: names } : {};
  const written = { ...result, created: namesByBatch.at(-1)![0], ...parts };
  return batches[0].isPromisor ? { ...written, createdPromisor: names[0] } : written;
}
