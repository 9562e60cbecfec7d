// Changes the packs and their index, under the locks.
import { errorFromFinding } from "../../core/finding.ts";
import { isChain } from "../../layers/chain_file.ts";
import { findChecksumFault } from "../../layers/trust.ts";
import type { MidxChain } from "../../midx/chain.ts";
import { MidxContext } from "../../midx/context.ts";
import type { PackFacts } from "../../midx/packs/choice.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { confirmExpiry, expire, prepareExpiry } from "./expire.ts";
import { warnOfLostObjects } from "./soundness.ts";
import { hasPacksToList, surveyPacks, totalSize } from "./survey.ts";
import { updateIndex } from "./update_index.ts";

/** Takes the locks, looks again, and does the work. */
export async function update(context: TaskContext): Promise<void> {
  context.lock();
  using midx = new MidxContext(context.call, { threads: context.options.threads });
  const found = lockAndOpen(midx);
  const checksumFault = await findChecksumFault(found.layers, context.task);
  for (const fault of checksumFault ? [checksumFault] : found.faults) {
    context.repo.warn(`${errorFromFinding(fault).message}; indexing its packs afresh`);
  }
  if (checksumFault === undefined) await warnOfLostObjects(context, midx, found);
  const survey = surveyPacks(context, midx, { found, isSound: checksumFault === undefined });
  const expiry = await confirmExpiry(context, midx, survey);
  prepareExpiry(context, expiry);

  const created: Pack[] = [];
  const rollUps: (readonly PackFacts[])[] = [];
  // The promisor packs come last, so that the new one is the newest and the index takes its copies.
  for (const group of survey.rollUps.toReversed()) {
    // On a full disk it is the deleting below that makes room for the next run's roll-up.
    const packs = await context.attempt(() => rollUp(context, midx, group));
    if (packs === undefined) continue;
    created.unshift(...packs);
    rollUps.push(group);
  }
  if (!hasPacksToList({ ...survey, rollUps }) && expiry.packs.length === 0) return;

  const replaced = new Set(rollUps.flat().map(({ name }) => name));
  const dropped = new Set(expiry.packs.map(({ name }) => name));
  // A new pack may have the bytes, and so the name, of one that was to go.
  for (const { name } of created) {
    dropped.delete(name);
    replaced.delete(name);
  }
  await updateIndex(context, midx, survey, { created, replaced, dropped });
  if (dropped.size > 0) expire(context, expiry);
}

/** Takes the locks of the form that the index has, and opens it. */
function lockAndOpen(midx: MidxContext): MidxChain {
  midx.lock({ writesChain: isChain(midx.paths) });
  return midx.openIndex();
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
  const [{ isPromisor }] = group;
  const names = await writeUnion(midx, { packs, isPromisor }, context.options.threads);
  const created = names.map(packOf);
  const bytesWritten = totalSize(created);
  context.record({ action: "roll-up-packs", count: packs.length, created: names, bytesWritten });
  return created;
}
