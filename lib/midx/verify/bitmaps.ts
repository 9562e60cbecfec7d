import { BitOrder } from "../../bitmap/bit_order.ts";
import { BitmapChain, readBitmapBytes } from "../../bitmap/chain.ts";
import { BitmapLayer } from "../../bitmap/layer.ts";
import { checkBitmap } from "../../bitmap/verify/verify.ts";
import { errorAt, type Finding, findingFromError, hasErrors } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { ownersOf } from "../bitmaps.ts";
import type { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import { hasReverseIndex } from "../pseudo_pack.ts";

/** Checks the bitmaps of the lowest `soundLayers` layers of an index. */
export async function checkBitmaps(
  { repo, task }: MidxContext,
  chain: MidxChain,
  { soundLayers, deep, threads }: { soundLayers: number; deep?: boolean; threads?: number },
): Promise<Finding[]> {
  const { layers } = chain;
  const findings: Finding[] = [];
  const soundBitmaps: BitmapLayer[] = [];
  for (const [layerNumber, layer] of layers.slice(0, soundLayers).entries()) {
    const location = { file: layer.bitmapPath };
    let bytes: Uint8Array | undefined;
    try {
      bytes = readBitmapBytes(layer.bitmapPath);
    } catch (error) {
      findings.push(findingFromError(error));
      continue;
    }

    const unordered = layers.slice(0, layerNumber + 1).find((it) => !hasReverseIndex(it));
    if (bytes === undefined) {
      if (statOf(layers.at(-1)!.bitmapPath) === undefined) continue;
      const message = "the file is missing, although the top layer's bitmap builds on it";
      findings.push(errorAt(location, "missing-bitmap", message));
    } else if (unordered !== undefined) {
      const message = `the bitmap needs a reverse index that "${unordered.path}" lacks`;
      findings.push(errorAt(location, "no-reverse-index", message));
    } else {
      const owners = ownersOf(chain).slice(0, layerNumber + 1);
      let found = await checkBitmap(bytes, new BitOrder(owners), { hash: repo.hash, task });
      if (deep && !hasErrors(found)) {
        const { checkBitmapDeeply } = await import("../../bitmap/verify/deep.ts");
        const file = new BitmapLayer(layer.bitmapPath, bytes, repo.hash);
        // The walk relies on only those lower bitmaps that have passed.
        const bitmaps = new BitmapChain(owners, [...soundBitmaps]);
        found = await checkBitmapDeeply({ repo, bitmaps, task, threads }, file);
        if (!hasErrors(found) && soundBitmaps.length === layerNumber) soundBitmaps.push(file);
      }
      for (const finding of found) findings.push(finding);
    }
  }
  return findings;
}
