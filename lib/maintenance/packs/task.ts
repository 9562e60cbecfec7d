// The task `incremental-repack`: rolls up small packs, updates the multi-pack-index, and deletes the
// packs that an earlier run made redundant.
import { errorFromFinding } from "../../core/finding.ts";
import { retryWhileFilesVanish } from "../../io/files.ts";
import { isChain } from "../../layers/chain_file.ts";
import { findChecksumFault } from "../../layers/trust.ts";
import type { MidxChain } from "../../midx/chain.ts";
import { MidxContext } from "../../midx/context.ts";
import type { PackFacts } from "../../midx/packs/choice.ts";
import { Expiry } from "../../midx/packs/expiry.ts";
import { listHiddenPacks } from "../../midx/packs/hidden.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { findUnlisted, type PackSurvey, surveyPacks } from "./survey.ts";

/** Counts the packs that the index lacks. */
export function countBacklog(context: TaskContext): number {
  if (!isIndexEnabled(context.repo.config)) return 0;
  using midx = new MidxContext(context.call, {});
  return findUnlisted(context, midx, midx.openIndex()).length + plannedPacks(context).length;
}

/** Brings the packs and their index in order. It starts again if Git deletes a pack meanwhile. */
export async function perform(context: TaskContext): Promise<void> {
  const { repo, options } = context;
  if (!isIndexEnabled(repo.config)) {
    return context.note(
      "disabled",
      "Not indexing or rolling up packs: core.multiPackIndex is false",
    );
  }
  if (repo.objects.directories.length > 1) {
    context.note("alternates", "Leaving the alternates' objects to the repositories that own them");
  }
  await retryWhileFilesVanish(async () => {
    if (options.dryRun) await recordPlan(context);
    else if (await hasWork(context)) await update(context);
  });
}

/** Looks for work without taking a lock. */
async function hasWork(context: TaskContext): Promise<boolean> {
  using midx = new MidxContext(context.call, {});
  const survey = surveyPacks(context, midx, { found: midx.openIndex(), isSound: true });
  return listHiddenPacks(midx.paths.packDir).length > 0 || hasPacksToList(survey) ||
    (await confirmExpiry(context, midx, survey)).packs.length > 0;
}

/** Records the steps that `update` would take. */
async function recordPlan(context: TaskContext): Promise<void> {
  using midx = new MidxContext(context.call, {});
  const planned = plannedPacks(context);
  const survey = surveyPacks(context, midx, { found: midx.openIndex(), isSound: true, planned });
  const { packs: expiring } = await confirmExpiry(context, midx, survey);
  if (!hasPacksToList(survey) && planned.length + expiring.length === 0) return;

  for (const { length } of survey.rollUps) {
    context.record({ action: "roll-up-packs", count: length });
  }
  const added = survey.unlisted.length + planned.length + survey.rollUps.length;
  const count = survey.index.packNames.size + added - expiring.length;
  const extra = survey.hasBitmap ? "bitmap" : undefined;
  context.record({ action: "write-multi-pack-index", count, with: extra });
  recordExpiry(context, expiring);
}

/** Takes the locks, looks again, and does the work. */
async function update(context: TaskContext): Promise<void> {
  context.lock();
  using midx = new MidxContext(context.call, {});
  const found = lockAndOpen(midx);
  const checksumFault = await findChecksumFault(found.layers, context.task);
  for (const fault of checksumFault ? [checksumFault] : found.faults) {
    context.repo.warn(`${errorFromFinding(fault).message}; indexing its packs afresh`);
  }
  const survey = surveyPacks(context, midx, { found, isSound: checksumFault === undefined });
  const expiry = await confirmExpiry(context, midx, survey);
  if (!hasPacksToList(survey) && expiry.packs.length === 0) return;

  const created: Pack[] = [];
  for (const group of survey.rollUps) {
    created.push(...await rollUp(context, midx, group));
  }
  const replaced = new Set(survey.rollUps.flat().map(({ name }) => name));
  const dropped = new Set(expiry.packs.map(({ name }) => name));
  // A new pack may have the bytes, and so the name, of one that was to go.
  for (const { name } of created) {
    dropped.delete(name);
    replaced.delete(name);
  }
  const { updateIndex } = await import("./update_index.ts");
  await updateIndex(context, midx, survey, { created, replaced, dropped });
  if (dropped.size > 0) expire(context, expiry);
}

/** Takes the locks of the form that the index has, and opens it. */
function lockAndOpen(midx: MidxContext): MidxChain {
  midx.lock({ writesChain: isChain(midx.paths) });
  return midx.openIndex();
}

/** Tells whether the index is to gain packs. Git cannot verify an index without objects. */
function hasPacksToList({ unlisted, rollUps, inUse }: PackSurvey): boolean {
  return inUse.length > 0 && unlisted.length + rollUps.length > 0;
}

/** Checks the copies of the unused packs' objects, and notes which packs have to stay. */
async function confirmExpiry(
  context: TaskContext,
  midx: MidxContext,
  { index, unused, unlisted }: PackSurvey,
): Promise<Expiry> {
  const expiry = await Expiry.confirm(midx, index, { unused, unlisted, keepsKind: true });
  for (const message of expiry.objections) context.note("pack-kept", message);
  return expiry;
}

/** Writes the objects of a group of packs into new ones, and returns those. */
async function rollUp(
  context: TaskContext,
  midx: MidxContext,
  group: readonly PackFacts[],
): Promise<Pack[]> {
  const { writeUnion } = await import("../../midx/packs/write_pack.ts");
  const packOf = (name: string) => midx.packs.require(name, midx.paths.packDir);
  const packs = group.map(({ name }) => packOf(name));
  const names = await writeUnion(midx, { packs, isPromisor: group[0].isPromisor });
  const created = names.map(packOf);
  const bytesWritten = totalSize(created);
  context.record({ action: "roll-up-packs", count: packs.length, created: names, bytesWritten });
  return created;
}

/** Deletes the confirmed packs, unless a `git gc` has started meanwhile. */
function expire(context: TaskContext, expiry: Expiry): void {
  try {
    expiry.freshenCopies();
    recordExpiry(context, expiry.deletePacks());
  } catch (error) {
    context.standBack(error);
  }
}

function recordExpiry(context: TaskContext, packs: readonly Pack[]): void {
  if (packs.length === 0) return;
  context.record({ action: "expire-packs", count: packs.length, bytesFreed: totalSize(packs) });
}

/** Describes the packs that a dry run would have made of the loose objects by now. */
function plannedPacks({ options, steps }: TaskContext): PackFacts[] {
  const plain = { name: "planned.idx", size: 0, isPromisor: false, isKept: false, isCruft: false };
  return steps.filter(({ action }) => options.dryRun && action === "pack-loose-objects")
    .map(({ count }) => ({ ...plain, count, used: count, mtime: Date.now() / 1000 }));
}

function totalSize(packs: readonly Pack[]): number {
  return packs.reduce((sum, { size }) => sum + size, 0);
}
