// Measures how many of the packs the multi-pack-index lacks.
import { warningAt } from "../core/finding.ts";
import { statOf } from "../io/files.ts";
import { midxPaths } from "../midx/paths.ts";
import { isIndexEnabled } from "../midx/settings.ts";
import { openStoredIndex, StoredIndex } from "../midx/stored.ts";
import type { Pack } from "../objects/pack.ts";
import type { Checkup } from "./checkup.ts";
import type { Coverage } from "./diagnosis.ts";
import { looseIds } from "./loose_ids.ts";

/** Counts packs and objects, and advises on what is lacking. A damaged index covers nothing. */
export function packCoverage(
  checkup: Checkup,
  sound: readonly Pack[],
): Pick<Coverage, "packs" | "packedObjects" | "looseObjects"> {
  const { objectDir, hash, config } = checkup.repo, paths = midxPaths(objectDir);
  const isDamaged = checkup.isDamaged("multi-pack-index");
  using stored = isDamaged ? new StoredIndex([], false) : openStoredIndex(paths, hash);
  const own = sound.filter(({ directory }) => directory === paths.packDir);
  const listed = own.filter(({ name }) => stored.packNames.has(name));
  // Git would list a damaged pack again, so the advice waits until that is dealt with.
  const isWorthwhile = own.length > Math.max(1, listed.length) && isIndexEnabled(config);
  if (isWorthwhile && !isDamaged && !checkup.isDamaged("packs")) {
    advise(checkup, stored, own.length - listed.length, own.length);
  }
  return {
    packs: { covered: listed.length, total: own.length },
    packedObjects: { covered: countObjects(listed), total: countObjects(own) },
    looseObjects: looseIds(objectDir, hash).length,
  };
}

function advise(checkup: Checkup, stored: StoredIndex, lacking: number, total: number): void {
  const paths = midxPaths(checkup.repo.objectDir), top = stored.layers.at(-1);
  const place = { file: stored.isChain ? paths.chain : paths.single };
  const finding = top === undefined
    ? warningAt(place, "no-multi-pack-index", `there is none, so lookups search ${total} packs`)
    : warningAt(place, "packs-not-covered", `the index lacks ${lacking} of ${total} packs`);
  const flags = (stored.isChain ? " --incremental" : "") +
    (top && statOf(top.bitmapPath) ? " --bitmap" : "");
  checkup.report("multi-pack-index", finding, `gitchunk multi-pack-index write${flags}`);
}

function countObjects(packs: readonly Pack[]): number {
  return packs.reduce((count, pack) => count + pack.index.count, 0);
}
