import { checkOptions } from "../../core/arguments.ts";
import { statOf, syncDirectory } from "../../io/files.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { lockMaintenance, requireNoGc, requireNotPrecious } from "../../repository/maintenance.ts";
import { MidxContext } from "../context.ts";
import { countByPack } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import { hasMarker, objectCountOf } from "../pack_folder.ts";
import { versionToWrite } from "../settings.ts";
import { writeLayer } from "../write/install.ts";
import { planLayer } from "../write/plan.ts";
import { RemainingPacks } from "./expire_safety.ts";
import { deleteHiddenPack, hidePack, restoreHiddenPacks } from "./hidden.ts";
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
 * assert.deepEqual(expired.packs, repacked.packs);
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
  const { repo, objectDir, task } = context;
  const layer = await openForUpkeep(context, "expire", options);
  const unused = layer ? findUnusedPacks(context, layer) : [];
  if (layer === undefined || unused.length === 0) return summarize([]);
  requireNotPrecious(repo, objectDir);
  using _maintenance = options.dryRun ? undefined : lockMaintenance(repo, objectDir);

  const unlisted = findUnlistedPacks(context, layer);
  const identities = new Map(unused.map((pack) => [pack, identityOf(pack)]));
  const remaining = new RemainingPacks(context, layer, { expiring: unused, unlisted });
  const expiring = await confirmAll(context, remaining, unused);
  task.end();
  if (options.dryRun || expiring.length === 0) return summarize(expiring);

  const dropped = new Set(expiring.map(({ name }) => name));
  const version = versionToWrite(repo.config);
  const plan = planLayer({ version, carried: [layer], added: unlisted, dropped });
  await writeLayer(context, plan, { form: "single" });
  const isUntouched = (pack: Pack) => identityOf(pack) === identities.get(pack);
  return summarize(deletePacks(context, expiring, remaining, isUntouched));
}

/** Finds the packs from which a layer takes no object, and which may be deleted. */
function findUnusedPacks({ packs }: MidxContext, layer: MidxLayer): Pack[] {
  const counts = countByPack(layer);
  return layer.packNames
    .flatMap((name, number) => counts[number] === 0 ? packs.get(name) ?? [] : [])
    .filter((pack) => !isProtected(pack));
}

/** Tells whether a pack is kept or cruft. Neither is ever expired. */
function isProtected(pack: Pack): boolean {
  return hasMarker(pack, ".keep") || hasMarker(pack, ".mtimes");
}

/**
 * Describes a pack's file in text that changes when Git rewrites it, or freshens an object in it.
 */
function identityOf(pack: Pack): string {
  const info = statOf(pack.pathOf(".pack"));
  return `${info?.ino} ${info?.size} ${info?.mtime?.getTime()}`;
}

/** Returns the packs that it is safe to delete, and warns of each of the others. */
async function confirmAll(
  context: MidxContext,
  remaining: RemainingPacks,
  unused: readonly Pack[],
): Promise<Pack[]> {
  const confirmed: Pack[] = [];
  const total = unused.reduce((sum, pack) => sum + objectCountOf(pack), 0);
  context.task.begin("Checking the copies that stay", total);
  for (const pack of unused) {
    const reason = await remaining.confirm(pack);
    if (reason === undefined) confirmed.push(pack);
    else context.repo.warn(`Keeping "${pack.pathOf(".pack")}": ${reason}`);
    pack.close();
  }
  return confirmed;
}

/**
 * Hides the packs, looks again, and deletes them or puts them back. `git gc` heeds no lock of ours,
 * but one that starts after the hiding cannot count on these packs. One that started before either
 * still has its `gc.pid`, or has already deleted whatever it deletes.
 */
function deletePacks(
  { packs, paths, repo, objectDir }: MidxContext,
  expiring: readonly Pack[],
  remaining: RemainingPacks,
  isUntouched: (pack: Pack) => boolean,
): Pack[] {
  const isStillExpiring = (pack: Pack) => isUntouched(pack) && !isProtected(pack);
  packs.forget();
  requireNoGc(repo, objectDir);
  try {
    const hidden = expiring.filter(isStillExpiring);
    for (const pack of hidden) hidePack(pack);
    syncDirectory(paths.packDir);
    requireNoGc(repo, objectDir);
    remaining.requirePresent();
    // A fetch that brings the very same pack keeps the old `.pack` file, and adds an index.
    const deleted = hidden.filter((pack) => isStillExpiring(pack) && !statOf(pack.pathOf(".idx")));
    for (const pack of deleted) deleteHiddenPack(pack);
    syncDirectory(paths.packDir);
    return deleted;
  } finally {
    restoreHiddenPacks(paths.packDir);
    repo.objects.packs.rescan();
  }
}

function summarize(packs: readonly Pack[]): ExpirePacksResult {
  return {
    packs: packs.map(({ name }) => name),
    bytes: packs.reduce((sum, { size }) => sum + size, 0),
  };
}
