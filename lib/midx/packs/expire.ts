import { checkOptions } from "../../core/arguments.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { lockMaintenance, requireNotPrecious } from "../../repository/maintenance.ts";
import { MidxChain } from "../chain.ts";
import { MidxContext } from "../context.ts";
import { countByPack } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import { versionToWrite } from "../settings.ts";
import { writeLayer } from "../write/install.ts";
import { planLayer } from "../write/plan.ts";
import { Expiry, isProtected } from "./expiry.ts";
import {
  findUnlistedPacks,
  openForUpkeep,
  type PackUpkeepOptions,
  UPKEEP_RULES,
} from "./upkeep.ts";

/** What {@linkcode expirePacks} deleted, or would delete. */
export interface ExpirePacksResult {
  /** The packs' `.idx` names. */
  readonly packs: readonly string[];
  /** The total size of their `.pack` files. */
  readonly bytes: number;
}

/**
 * Deletes the packs from which the multi-pack-index takes no object, except kept and cruft packs.
 * It first checks that each of their objects has an intact copy in a pack that stays, and makes the
 * new index durable. If a check fails, it throws and deletes nothing. While `git gc` or
 * `git maintenance` is running, it throws a `LockError`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { expirePacks, openRepository, repackPacks, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo);
 * const repacked = await repackPacks(repo);
 * const expired = await expirePacks(repo, { dryRun: true });
 * assert.deepEqual(expired.packs, repacked.packs.filter((name) => name !== repacked.created));
 * ```
 *
 * @param repository The repository.
 * @param options Whether only to report what would be deleted.
 * @returns The packs that were deleted, or would be.
 */
export async function expirePacks(
  repository: Repository,
  options: PackUpkeepOptions = {},
): Promise<ExpirePacksResult> {
  checkOptions("expire packs", options, UPKEEP_RULES);
  using call = await beginCall(repository, options);
  using context = new MidxContext(call, options);
  const { repo, objectDir } = context;
  const layer = await openForUpkeep(context, "expire", options);
  const unused = layer ? findUnusedPacks(context, layer) : [];
  if (layer === undefined || unused.length === 0) return summarize([]);
  requireNotPrecious(repo, objectDir);
  using _maintenance = options.dryRun ? undefined : lockMaintenance(repo, objectDir);

  const unlisted = findUnlistedPacks(context, layer);
  const expiry = await Expiry.confirm(context, new MidxChain([layer]), { unused, unlisted });
  for (const message of expiry.objections) repo.warn(message);
  if (options.dryRun || expiry.packs.length === 0) return summarize(expiry.packs);

  const dropped = new Set(expiry.packs.map(({ name }) => name));
  const version = versionToWrite(repo.config);
  const plan = planLayer({ version, carried: [layer], added: unlisted, dropped });
  await writeLayer(context, plan, { form: "single" });
  return summarize(expiry.deletePacks());
}

/** Finds the packs from which a layer takes no object, and which may be deleted. */
function findUnusedPacks({ packs }: MidxContext, layer: MidxLayer): Pack[] {
  const counts = countByPack(layer);
  return layer.packNames
    .flatMap((name, number) => counts[number] === 0 ? packs.get(name) ?? [] : [])
    .filter((pack) => !isProtected(pack));
}

function summarize(packs: readonly Pack[]): ExpirePacksResult {
  return {
    packs: packs.map(({ name }) => name),
    bytes: packs.reduce((sum, { size }) => sum + size, 0),
  };
}
