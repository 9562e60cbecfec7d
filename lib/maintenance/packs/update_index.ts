// Writes the multi-pack-index once for all of a run's changes. A chain stays a chain, and a bitmap
// is in place before the old one goes.
import { bitmapSettings } from "../../bitmap/settings.ts";
import { failedWith } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import { MidxChain } from "../../midx/chain.ts";
import type { MidxContext } from "../../midx/context.ts";
import { hasMarker, objectCountOf } from "../../midx/pack_folder.ts";
import { hasReverseIndex } from "../../midx/pseudo_pack.ts";
import { versionToWrite } from "../../midx/settings.ts";
import { writeLayer } from "../../midx/write/install.ts";
import { type LayerInputs, planLayer } from "../../midx/write/plan.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { isTaskEnabled } from "../settings.ts";
import { findUnlisted, type PackSurvey } from "./survey.ts";

/** A layer is merged into the new one unless it has more than this many times its objects. */
const LAYER_MULTIPLE = 2;

/** What a run does to the packs. */
export interface PackChanges {
  /** The packs that roll-ups have written. */
  readonly created: readonly Pack[];
  /** The names of the packs that those replace. They stay listed until the next run. */
  readonly replaced: ReadonlySet<string>;
  /** The names of the packs that are about to be deleted. */
  readonly dropped: ReadonlySet<string>;
}

/**
 * Writes the index for some changes, and for the packs that it lacks. A bitmap needs all that its
 * commits reach to be packed, so loose objects are packed before the bitmap is given up.
 */
export async function updateIndex(
  context: TaskContext,
  midx: MidxContext,
  survey: PackSurvey,
  changes: PackChanges,
): Promise<void> {
  if (survey.hasBitmap) {
    let obstacle = await tryWithBitmap(context, midx, survey, changes);
    if (obstacle !== undefined && await packLooseObjects(context)) {
      survey = { ...survey, unlisted: findUnlisted(context, midx, survey.index) };
      obstacle = await tryWithBitmap(context, midx, survey, changes);
    }
    if (obstacle === undefined) return;
    context.note("no-bitmap", `Indexing the packs without a bitmap. ${obstacle.message}`);
  }
  await writeIndex(context, midx, survey, changes, false);
}

/** Writes the index with a bitmap, or returns the error that says which object the packs lack. */
async function tryWithBitmap(
  context: TaskContext,
  midx: MidxContext,
  survey: PackSurvey,
  changes: PackChanges,
): Promise<Error | undefined> {
  try {
    await writeIndex(context, midx, survey, changes, true);
  } catch (error) {
    if (!failedWith(error, "bitmap-closure", "missing-object")) throw error;
    return error as Error;
  }
}

/** Does the task `loose-objects` if this run may, and tells whether that made a pack. */
async function packLooseObjects(context: TaskContext): Promise<boolean> {
  if (context.isNamed || !isTaskEnabled(context.repo.config, "loose-objects")) return false;
  const { perform } = await import("../loose/task.ts");
  const stepCount = context.steps.length;
  await perform(context.forTask("loose-objects"));
  return context.steps.slice(stepCount).some(({ action }) => action === "pack-loose-objects");
}

async function writeIndex(
  context: TaskContext,
  midx: MidxContext,
  survey: PackSurvey,
  changes: PackChanges,
  withBitmap: boolean,
): Promise<void> {
  const { config } = midx.repo;
  const { layers } = survey.index;
  const unlisted = survey.unlisted.map(({ name }) => name);
  // Of two packs of the same second, the one that comes first here wins.
  const added = [...new Set([...changes.created.map(({ name }) => name), ...unlisted])]
    .flatMap((name) => midx.packs.get(name) ?? []);
  const kept = survey.isChain ? await countLayersToKeep(survey, changes, added, midx.task) : 0;
  const inputs: LayerInputs = {
    version: versionToWrite(config),
    base: new MidxChain(layers.slice(0, kept)),
    carried: layers.slice(kept),
    dropped: changes.dropped,
    added,
  };
  const form = survey.isChain ? "chain" : "single";
  const preferred = withBitmap ? choosePreferred(midx, survey, changes, inputs) : undefined;
  const bitmap = withBitmap
    ? { ...bitmapSettings(config, true), threads: context.options.threads }
    : undefined;
  const plan = planLayer({ ...inputs, preferred });
  await writeLayer(midx, plan, { form, bitmap, replaced: survey.isChain ? [] : layers });
  const step = { action: "write-multi-pack-index", count: plan.packNames.length } as const;
  context.record(withBitmap ? { ...step, with: "bitmap" } : step);
}

/**
 * Counts the layers of a chain that stay as they are. A layer leaves out the objects of those below
 * it, so each layer from the lowest one with a pack that is to go must be merged into the new one.
 */
async function countLayersToKeep(
  { index, hasBitmap }: PackSurvey,
  { replaced, dropped }: PackChanges,
  added: readonly Pack[],
  task: Task,
): Promise<number> {
  const { layers } = index;
  const lowest = layers.findIndex((layer) =>
    layer.packNames.some((name) => replaced.has(name) || dropped.has(name)) ||
    (hasBitmap && !hasReverseIndex(layer))
  );
  const mostKept = lowest < 0 ? layers.length : lowest;
  let gathered = await countNewObjects(
    index,
    added.filter(({ name }) => !replaced.has(name)),
    task,
  );
  let kept = layers.length;
  // Git cannot verify a layer without objects, so the new one must get some.
  while (kept > 0) {
    const { count } = layers[kept - 1];
    if (kept <= mostKept && gathered > 0 && count > LAYER_MULTIPLE * gathered) break;
    gathered += count;
    kept--;
  }
  return kept;
}

/** Counts the entries of some packs whose objects an index lacks. */
async function countNewObjects(
  index: MidxChain,
  packs: readonly Pack[],
  task: Task,
): Promise<number> {
  let count = 0;
  for (const { index: { ids } } of packs) {
    for (let position = 0; position < ids.count; position++) {
      if (index.find(ids.idAt(position)) < 0) count++;
      if (task.tick(0)) await task.pause();
    }
  }
  return count;
}

/**
 * Chooses the pack that a bitmap prefers: the largest that is to stay, and a cruft pack last. Git's
 * choice, the oldest, may have been rolled up, and would take its objects back.
 */
function choosePreferred(
  { packs }: MidxContext,
  { inUse }: PackSurvey,
  { created, replaced }: PackChanges,
  { base }: LayerInputs,
): Pack | undefined {
  const staying = inUse.filter(({ name }) => !replaced.has(name) && !base?.packNames.has(name))
    .flatMap(({ name }) => packs.get(name) ?? []);
  const weightOf = (pack: Pack) => hasMarker(pack, ".mtimes") ? 0 : objectCountOf(pack);
  return [...created, ...staying].sort((a, b) => weightOf(b) - weightOf(a))[0];
}
