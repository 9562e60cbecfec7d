// Measures how many of the packs the multi-pack-index lacks.
import { warningAt } from "../../core/finding.ts";
import { MidxChain, openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import { looseIds } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { maintenanceCommand } from "../remedies/maintenance.ts";
import type { CheckContext } from "./context.ts";
import { isTemporary } from "./copies.ts";
import type { Coverage } from "./types.ts";

/** From this many loose objects on, packing them is advised. */
const MANY_LOOSE_OBJECTS = 1000;

/** Counts packs and objects, and advises on what is lacking. A damaged index covers nothing. */
export function packCoverage(
  context: CheckContext,
  sound: readonly Pack[],
): Pick<Coverage, "packs" | "packedObjects" | "looseObjects"> {
  const { objectDir, hash, config } = context.repo;
  const paths = midxPaths(objectDir);
  const isDamaged = context.isDamaged("multi-pack-index");
  using chain = isDamaged ? new MidxChain([]) : openMidxChain(paths, hash);
  const own = sound.filter(({ directory }) => directory === paths.packDir)
    .filter((pack) => !isTemporary(pack));
  const listed = own.filter(({ name }) => chain.packNames.has(name));
  // A chain gets no layer for packs that add nothing to it.
  const lacking = own.filter((pack) =>
    !chain.packNames.has(pack.name) && (!chain.isChain || addsObjects(pack, chain))
  );
  const isWorthwhile = own.length > 1 && lacking.length > 0 && isIndexEnabled(config);
  // Git would list a damaged pack again, so the advice waits until that is dealt with.
  if (isWorthwhile && !isDamaged && !context.isDamaged("packs")) {
    advise(context, chain, lacking.length, own.length);
  }
  const looseObjects = looseIds(objectDir, hash).length;
  adviseOnLoose(context, looseObjects);
  return {
    packs: { covered: listed.length, total: own.length },
    packedObjects: { covered: countObjects(listed), total: countObjects(own) },
    looseObjects,
  };
}

/** Reports the packs that the index lacks, with the command that adds them. */
function advise(context: CheckContext, chain: MidxChain, lacking: number, total: number): void {
  const paths = midxPaths(context.repo.objectDir);
  const top = chain.layers.at(-1);
  const place = { file: chain.isChain ? paths.chain : paths.single };
  const finding = top === undefined
    ? warningAt(place, "no-multi-pack-index", `there is none, so lookups search ${total} packs`)
    : warningAt(place, "packs-not-covered", `the index lacks ${lacking} of ${total} packs`);
  context.report("multi-pack-index", finding, maintenanceCommand(context, "incremental-repack"));
}

/** Reports loose objects that are many, unless they could not be deleted once they are packed. */
function adviseOnLoose(context: CheckContext, count: number): void {
  const { objectDir, format } = context.repo;
  if (count < MANY_LOOSE_OBJECTS || format.preciousObjects || context.isDamaged("packs")) return;
  const message = `${count} objects are loose, so each takes a file of its own`;
  const finding = warningAt({ file: objectDir }, "many-loose-objects", message);
  context.report("packs", finding, maintenanceCommand(context, "loose-objects"));
}

/** Tells whether a pack has an object that a chain lacks. */
function addsObjects(pack: Pack, chain: MidxChain): boolean {
  const { ids } = pack.index;
  for (let position = 0; position < ids.count; position++) {
    if (chain.find(ids.idAt(position), 0) < 0) return true;
  }
  return false;
}

function countObjects(packs: readonly Pack[]): number {
  return packs.reduce((count, pack) => count + pack.index.count, 0);
}
