// Finds the packs that an index must not list. Of the packs in an index Git tries only one for an
// object, so a listed pack that does not open hides the sound copies in the others.
import { CorruptFileError } from "../../core/errors.ts";
import { isNotFound, statOf } from "../../io/files.ts";
import type { MidxChain } from "../../midx/chain.ts";
import type { MidxContext } from "../../midx/context.ts";
import { countByPack } from "../../midx/entry_sources.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";

/** Whether a pack opens. One that the system refuses to read may be sound, and is `unreadable`. */
export type PackState = "sound" | "gone" | "damaged" | "unreadable";

/** Checks a pack's header and trailer against its `.idx`, and reports any fault. */
export function checkPack(context: TaskContext, pack: Pack | undefined): PackState {
  if (pack === undefined) return "gone";
  try {
    pack.openPack();
    return "sound";
  } catch (error) {
    if (isNotFound(error)) return "gone";
    context.reportError(error);
    return error instanceof CorruptFileError ? "damaged" : "unreadable";
  }
}

/** Tells whether none of an index's packs is gone or damaged. It reports each damaged one. */
export function hasUsablePacks(
  context: TaskContext,
  { packs }: MidxContext,
  index: MidxChain,
): boolean {
  const states = [...index.packNames].map((name) => checkPack(context, packs.get(name)));
  return !states.includes("gone") && !states.includes("damaged");
}

/**
 * Warns of each listed pack that is gone with the only copy of an object. The index is about to be
 * replaced, and is the last record of that. It is no problem, since a gc may have pruned them.
 */
export async function warnOfLostObjects(
  { repo, task }: TaskContext,
  { packs }: MidxContext,
  index: MidxChain,
): Promise<void> {
  for (const layer of index.layers) {
    const isGone = layer.packNames.map((name) => isPackGone(packs.get(name)));
    if (!isGone.includes(true)) continue;
    const lost = layer.packNames.map(() => 0);
    for (let position = 0; position < layer.count; position++) {
      const number = layer.packAt(position);
      if (isGone[number] && !repo.objects.has(layer.ids.idAt(position))) lost[number]++;
      if (task.tick(0)) await task.pause();
    }
    const totals = countByPack(layer);
    for (const [number, name] of layer.packNames.entries()) {
      if (lost[number] === 0) continue;
      repo.warn(
        `"${layer.path}" lists "${name}", which is gone, and no other copy exists of ` +
          `${lost[number]} of its ${totals[number]} objects; ` +
          'run "git fsck" unless they were pruned',
      );
    }
  }
}

function isPackGone(pack: Pack | undefined): boolean {
  return pack === undefined || statOf(pack.pathOf(".idx")) === undefined;
}
