// The task `incremental-repack`: rolls up small packs, updates the multi-pack-index, and deletes the
// packs that an earlier run made redundant.
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import { retryWhileFilesVanish } from "../../io/files.ts";
import { findChecksumFault } from "../../layers/trust.ts";
import { MidxContext } from "../../midx/context.ts";
import type { PackFacts } from "../../midx/packs/choice.ts";
import { listHiddenPacks } from "../../midx/packs/hidden.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import type { TaskContext } from "../context.ts";
import { findUnlisted, hasPacksToList, isUsable, type PackSurvey, surveyPacks } from "./survey.ts";

/** Counts the packs that the index lacks. An unsound index is always due, as is a hidden pack. */
export async function countBacklog(context: TaskContext, limit: number): Promise<number> {
  if (!isIndexEnabled(context.repo.config)) return 0;
  using midx = new MidxContext(context.call, {});
  const index = midx.openIndex();
  const fault = await findChecksumFault(index.layers, context.task, CHEAP_TO_HASH);
  const isDue = fault !== undefined || !isUsable(context, midx, index) ||
    listHiddenPacks(midx.paths.packDir).length > 0;
  return isDue ? limit : findUnlisted(context, midx, index).length + plannedPacks(context).length;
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
    if (options.dryRun) return await recordPlan(context);
    if (!await hasWork(context)) return;
    const { update } = await import("./update.ts");
    await update(context);
  });
}

/** Looks for work without taking a lock. */
async function hasWork(context: TaskContext): Promise<boolean> {
  using midx = new MidxContext(context.call, {});
  const survey = await surveyQuickly(context, midx, []);
  if (hasPacksToList(survey) || listHiddenPacks(midx.paths.packDir).length > 0) return true;
  if (survey.unused.length === 0) return false;
  const { confirmExpiry } = await import("./expire.ts");
  return (await confirmExpiry(context, midx, survey)).packs.length > 0;
}

/** Records the steps that `update` would take. */
async function recordPlan(context: TaskContext): Promise<void> {
  using midx = new MidxContext(context.call, {});
  const planned = plannedPacks(context);
  const survey = await surveyQuickly(context, midx, planned);
  const { confirmExpiry, recordExpiry } = await import("./expire.ts");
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

/** Surveys the packs without hashing a large index. It reports an index that it cannot replace. */
async function surveyQuickly(
  context: TaskContext,
  midx: MidxContext,
  planned: PackFacts[],
): Promise<PackSurvey> {
  const found = midx.openIndex();
  const fault = await findChecksumFault(found.layers, context.task, CHEAP_TO_HASH);
  const survey = surveyPacks(context, midx, { found, isSound: fault === undefined, planned });
  if (survey.isUnsound && survey.inUse.length === 0) {
    const message = `Cannot replace the unusable multi-pack-index in "${midx.paths.packDir}": ` +
      'there is no sound pack to list; run "gitchunk doctor"';
    context.report({ code: "no-packs", message });
  }
  return survey;
}

/** Describes the packs that a dry run would have made of the loose objects by now. */
function plannedPacks({ options, steps }: TaskContext): PackFacts[] {
  const plain = { name: "planned.idx", size: 0, isPromisor: false, isKept: false, isCruft: false };
  return steps.filter(({ action }) => options.dryRun && action === "pack-loose-objects")
    .map(({ count }) => ({ ...plain, count, used: count, mtime: Date.now() / 1000 }));
}
