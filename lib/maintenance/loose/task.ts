// The task `loose-objects`: packs the loose objects, and deletes those that have a checked copy.
import { fromHex } from "../../core/bytes.ts";
import { linkStatOf, removeFile, retryWhileFilesVanish } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { PackFolder } from "../../midx/pack_folder.ts";
import { looseFolders, looseIdsWithPrefix } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { looseBatchSize } from "../settings.ts";
import { listHolders, listPins } from "./holders.ts";
import type { LoosePacker } from "./packer.ts";

/** The loose objects that a run has work for. */
interface LooseWork {
  /** Those that a pack holds already, by that pack. */
  readonly held: ReadonlyMap<Pack, readonly string[]>;
  readonly unpacked: readonly string[];
}

/** Counts the loose objects. The work of a killed run, which shows in its pin, is always due. */
export async function countBacklog(context: TaskContext, limit: number): Promise<number> {
  if (listPins(join(context.repo.objectDir, "pack")).length > 0) return limit;
  return (await listLoose(context, limit)).length;
}

/** Moves the loose objects into packs. It starts again if Git deletes a file meanwhile. */
export async function perform(context: TaskContext): Promise<void> {
  const packDir = join(context.repo.objectDir, "pack");
  if (!context.options.dryRun && listPins(packDir).length > 0) {
    context.lock();
    for (const pin of listPins(packDir)) removeFile(pin);
  }

  await retryWhileFilesVanish(async () => {
    using packs = new PackFolder(packDir, context.repo.hash);
    const work = await findWork(context, packs);
    if (work.held.size + work.unpacked.length === 0) return;
    if (context.options.dryRun) return recordPlan(context, work);

    context.lock();
    const { LoosePacker } = await import("./packer.ts");
    await using packer = new LoosePacker(context, packs, countHeld(work) + work.unpacked.length);
    try {
      await moveIntoPacks(context, packer, work);
    } finally {
      const { packed, deleted } = packer;
      if (packed.count > 0) context.record({ action: "pack-loose-objects", ...packed });
      if (deleted.count > 0) context.record({ action: "delete-loose-objects", ...deleted });
    }
  });
}

/** Lists the loose objects, and stops early once it has `limit`. */
async function listLoose(context: TaskContext, limit = Infinity): Promise<string[]> {
  const { repo: { objectDir }, task } = context;
  const ids: string[] = [];
  for (const folder of looseFolders(objectDir).sort()) {
    if (ids.length >= limit) break;
    const found = listFolder(context, folder);
    // The objects behind a link may be another repository's.
    if (found.length === 0 || linkStatOf(join(objectDir, folder))?.isSymlink) continue;
    for (const id of found.sort()) ids.push(id);
    if (task.isPauseDue()) await task.pause();
  }
  return ids;
}

/** Lists the loose objects of one folder. One that cannot be read is reported, and has none. */
function listFolder(context: TaskContext, folder: string): string[] {
  const { objectDir, objects } = context.repo;
  try {
    return looseIdsWithPrefix(objectDir, folder, 2 * objects.idLength);
  } catch (error) {
    context.reportError(error);
    return [];
  }
}

async function findWork(context: TaskContext, packs: PackFolder): Promise<LooseWork> {
  const { task } = context;
  const ids = await listLoose(context);
  const holders = ids.length > 0 ? listHolders(packs) : [];
  const held = new Map<Pack, string[]>();
  const unpacked: string[] = [];
  for (const hex of ids) {
    const id = fromHex(hex);
    const holder = holders.find((pack) => pack.index.ids.find(id) >= 0);
    if (holder === undefined) unpacked.push(hex);
    else if (held.has(holder)) held.get(holder)!.push(hex);
    else held.set(holder, [hex]);
    if (task.tick(0)) await task.pause();
  }
  if (ids.length > 0 && !context.mayDelete()) held.clear();
  return { held, unpacked };
}

/** Packs batch by batch. The named task stops after one, as Git's does. */
async function moveIntoPacks(
  context: TaskContext,
  packer: LoosePacker,
  work: LooseWork,
): Promise<void> {
  let { unpacked } = work;
  for (const [pack, ids] of work.held) {
    unpacked = unpacked.concat(await packer.deleteHeldBy(pack, ids));
  }

  const batchSize = looseBatchSize(context.repo.config);
  for (let start = 0; start < unpacked.length; start += batchSize) {
    if (context.isNamed && packer.packed.count > 0) {
      return noteRest(context, unpacked.length - start);
    }
    await packer.pack(unpacked.slice(start, start + batchSize));
  }
}

function recordPlan(context: TaskContext, work: LooseWork): void {
  const { length } = work.unpacked;
  const count = context.isNamed ? Math.min(length, looseBatchSize(context.repo.config)) : length;
  if (count > 0) context.record({ action: "pack-loose-objects", count });
  if (count < length) noteRest(context, length - count);
  if (context.mayDelete()) {
    context.record({ action: "delete-loose-objects", count: count + countHeld(work) });
  }
}

function noteRest(context: TaskContext, count: number): void {
  const reason = "they are beyond maintenance.loose-objects.batchSize";
  context.note("batch-size", `Leaving ${count} of the loose objects for the next run: ${reason}`);
}

function countHeld({ held }: LooseWork): number {
  return held.values().reduce((sum, ids) => sum + ids.length, 0);
}
