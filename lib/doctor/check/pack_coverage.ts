// Measures how many of the packs the multi-pack-index lacks.
import { warningAt } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { MidxChain, openMidxChain } from "../../midx/chain.ts";
import { midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import { looseIds } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { Checkup } from "./context.ts";
import { isTemporary } from "./copies.ts";
import type { Coverage } from "./types.ts";

/** Counts packs and objects, and advises on what is lacking. A damaged index covers nothing. */
export function packCoverage(
  checkup: Checkup,
  sound: readonly Pack[],
): Pick<Coverage, "packs" | "packedObjects" | "looseObjects"> {
  const { objectDir, hash, config } = checkup.repo;
  const paths = midxPaths(objectDir);
  const isDamaged = checkup.isDamaged("multi-pack-index");
  using stored = isDamaged ? new MidxChain([]) : openMidxChain(paths, hash);
  const own = sound.filter(({ directory }) => directory === paths.packDir)
    .filter((pack) => !isTemporary(pack));
  const listed = own.filter(({ name }) => stored.packNames.has(name));
  // A chain gets no layer for packs that add nothing to it.
  const lacking = own.filter((pack) =>
    !stored.packNames.has(pack.name) && (!stored.isChain || addsObjects(pack, stored))
  );
  const isWorthwhile = own.length > 1 && lacking.length > 0 && isIndexEnabled(config);
  // Git would list a damaged pack again, so the advice waits until that is dealt with.
  if (isWorthwhile && !isDamaged && !checkup.isDamaged("packs")) {
    advise(checkup, stored, lacking.length, own.length);
  }
  return {
    packs: { covered: listed.length, total: own.length },
    packedObjects: { covered: countObjects(listed), total: countObjects(own) },
    looseObjects: looseIds(objectDir, hash).length,
  };
}

function advise(checkup: Checkup, stored: MidxChain, lacking: number, total: number): void {
  const paths = midxPaths(checkup.repo.objectDir);
  const top = stored.layers.at(-1);
  const place = { file: stored.isChain ? paths.chain : paths.single };
  const finding = top === undefined
    ? warningAt(place, "no-multi-pack-index", `there is none, so lookups search ${total} packs`)
    : warningAt(place, "packs-not-covered", `the index lacks ${lacking} of ${total} packs`);
  const write = checkup.shell.gitchunk(
    `multi-pack-index write${stored.isChain ? " --incremental" : ""}`,
  );
  // A bitmap needs all that the packed commits reach to be packed here too, which may not hold.
  const remedy = top && statOf(top.bitmapPath) ? `${write} --bitmap || ${write}` : write;
  checkup.report("multi-pack-index", finding, remedy);
}

function addsObjects({ index: { ids } }: Pack, stored: MidxChain): boolean {
  for (let position = 0; position < ids.count; position++) {
    if (stored.find(ids.idAt(position), 0) < 0) return true;
  }
  return false;
}

function countObjects(packs: readonly Pack[]): number {
  return packs.reduce((count, pack) => count + pack.index.count, 0);
}
