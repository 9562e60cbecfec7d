// Measures how many of the packs the multi-pack-index lacks.
import { warningAt } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { MidxChain, openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import { looseIds } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { CheckContext } from "./context.ts";
import { isTemporary } from "./copies.ts";
import type { Coverage } from "./types.ts";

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
  return {
    packs: { covered: listed.length, total: own.length },
    packedObjects: { covered: countObjects(listed), total: countObjects(own) },
    looseObjects: looseIds(objectDir, hash).length,
  };
}

/** Reports the packs that the index lacks, with the write that adds them. */
function advise(context: CheckContext, chain: MidxChain, lacking: number, total: number): void {
  const paths = midxPaths(context.repo.objectDir);
  const top = chain.layers.at(-1);
  const place = { file: chain.isChain ? paths.chain : paths.single };
  const finding = top === undefined
    ? warningAt(place, "no-multi-pack-index", `there is none, so lookups search ${total} packs`)
    : warningAt(place, "packs-not-covered", `the index lacks ${lacking} of ${total} packs`);
  const write = context.shell.gitchunk(
    `multi-pack-index write${chain.isChain ? " --incremental" : ""}`,
  );
  // A bitmap needs all that the packed commits reach to be packed here too, which may not hold.
  const remedy = top && statOf(top.bitmapPath) ? `${write} --bitmap || ${write}` : write;
  context.report("multi-pack-index", finding, remedy);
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
