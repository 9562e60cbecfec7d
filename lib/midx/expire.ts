import { GitchunkError } from "../core/errors.ts";
import { removeFile, syncDirectory } from "../io/files.ts";
import type { Pack } from "../objects/pack.ts";
import type { Repository } from "../repository/repository.ts";
import { countByPack } from "./entry_sources.ts";
import type { MidxLayer } from "./layer.ts";
import { hasMarker, objectCountOf } from "./pack_folder.ts";
import { planLayer } from "./plan.ts";
import { publish } from "./publish.ts";
import { versionToWrite } from "./settings.ts";
import { Survivors } from "./survivors.ts";
import { findUnlistedPacks, openForUpkeep, type PackUpkeepOptions } from "./upkeep.ts";
import { Workspace } from "./workspace.ts";

/** The index goes first: without it, no reader opens the rest. */
const PACK_FILES = [".idx", ".pack", ".rev", ".bitmap", ".promisor"];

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
 * new index durable. If a check fails, it throws and deletes nothing.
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
 * @param options Whether just to report.
 * @returns The packs.
 */
export async function expirePacks(
  repository: Repository,
  options: PackUpkeepOptions = {},
): Promise<ExpirePacksResult> {
  using workspace = new Workspace(repository, options);
  const { repo, paths, task } = workspace;
  const layer = await openForUpkeep(workspace, "expire", options);
  const unused = layer ? findUnusedPacks(workspace, layer) : [];
  if (layer === undefined || unused.length === 0) return summarize([]);
  if (repo.format.preciousObjects) {
    const reason = "extensions.preciousObjects forbids deleting packs";
    throw new GitchunkError("precious-objects", `Cannot expire in "${paths.packDir}": ${reason}`);
  }
  const unlisted = findUnlistedPacks(workspace, layer);
  const doomed = await confirmAll(workspace, layer, { doomed: unused, unlisted });
  task.end();
  if (options.dryRun || doomed.length === 0) return summarize(doomed);

  const dropped = new Set(doomed.map(({ name }) => name)), version = versionToWrite(repo.config);
  const plan = planLayer({ version, carried: [layer], added: unlisted, dropped });
  await publish(workspace, plan, { form: "single" });
  return summarize(deletePacks(workspace, layer, doomed));
}

function findUnusedPacks({ packs }: Workspace, layer: MidxLayer): Pack[] {
  const counts = countByPack(layer);
  return layer.packNames
    .flatMap((name, number) => counts[number] === 0 ? packs.get(name) ?? [] : [])
    .filter((pack) => !isProtected(pack));
}

function isProtected(pack: Pack): boolean {
  return hasMarker(pack, ".keep") || hasMarker(pack, ".mtimes");
}

/** The packs that it is safe to delete. */
async function confirmAll(
  workspace: Workspace,
  layer: MidxLayer,
  packs: { doomed: readonly Pack[]; unlisted: readonly Pack[] },
): Promise<Pack[]> {
  const survivors = new Survivors(workspace, layer, packs), confirmed: Pack[] = [];
  const total = packs.doomed.reduce((sum, pack) => sum + objectCountOf(pack), 0);
  workspace.task.begin("Checking the copies that stay", total);
  for (const pack of packs.doomed) {
    const reason = await survivors.confirm(pack);
    if (reason === undefined) confirmed.push(pack);
    else workspace.repo.warn(`Keeping "${pack.pathOf(".pack")}": ${reason}`);
    pack.close();
  }
  return confirmed;
}

/** Git's repack and fetch take no lock, so this takes a last look at what they may have changed. */
function deletePacks(
  { packs, paths, repo }: Workspace,
  layer: MidxLayer,
  doomed: readonly Pack[],
): Pack[] {
  packs.forget();
  for (const name of layer.packNames) packs.require(name, layer.path);
  const deleted = doomed.filter((pack) => !isProtected(pack));
  for (const pack of deleted) for (const ending of PACK_FILES) removeFile(pack.pathOf(ending));
  syncDirectory(paths.packDir);
  repo.objects.packs.rescan();
  return deleted;
}

function summarize(packs: readonly Pack[]): ExpirePacksResult {
  return {
    packs: packs.map(({ name }) => name),
    bytes: packs.reduce((sum, { size }) => sum + size, 0),
  };
}
