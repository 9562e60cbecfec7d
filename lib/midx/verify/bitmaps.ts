import { Numbering } from "../../bitmap/bit_order.ts";
import { BitmapIndex, readBitmapBytes } from "../../bitmap/chain.ts";
import { BitmapFile } from "../../bitmap/layer.ts";
import { checkBitmap } from "../../bitmap/verify/verify.ts";
import { errorAt, type Finding, findingFromError, hasErrors } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { subjectsOf } from "../bitmaps.ts";
import type { MidxStack } from "../chain.ts";
import type { Workspace } from "../context.ts";
import { hasReverseIndex } from "../pseudo_pack.ts";

/** Checks the bitmaps of the lowest `soundLevels` layers of an index. */
export async function checkBitmaps(
  { repo, task }: Workspace,
  stack: MidxStack,
  { soundLevels, deep, threads }: { soundLevels: number; deep?: boolean; threads?: number },
): Promise<Finding[]> {
  const { layers } = stack;
  const findings: Finding[] = [];
  const soundFiles: BitmapFile[] = [];
  for (const [level, layer] of layers.slice(0, soundLevels).entries()) {
    const location = { file: layer.bitmapPath };
    let bytes: Uint8Array | undefined;
    try {
      bytes = readBitmapBytes(layer.bitmapPath);
    } catch (error) {
      findings.push(findingFromError(error));
      continue;
    }
    const upTo = layers.slice(0, level + 1);
    const unordered = upTo.find((it) => !hasReverseIndex(it));
    if (bytes === undefined) {
      if (statOf(layers.at(-1)!.bitmapPath) === undefined) continue;
      const message = "the file is missing, although the top layer's bitmap builds on it";
      findings.push(errorAt(location, "missing-bitmap", message));
    } else if (unordered !== undefined) {
      const message = `the bitmap needs a reverse index that "${unordered.path}" lacks`;
      findings.push(errorAt(location, "no-reverse-index", message));
    } else {
      const subjects = subjectsOf(stack).slice(0, level + 1);
      let found = await checkBitmap(bytes, new Numbering(subjects), { hash: repo.hash, task });
      if (deep && !hasErrors(found)) {
        const { checkBitmapDeeply } = await import("../../bitmap/verify/deep.ts");
        const file = new BitmapFile(layer.bitmapPath, bytes, repo.hash);
        // The walk leans on just those lower bitmaps that have passed.
        const index = new BitmapIndex(subjects, [...soundFiles]);
        found = await checkBitmapDeeply({ repo, index, task, threads }, file);
        if (!hasErrors(found) && soundFiles.length === level) soundFiles.push(file);
      }
      for (const finding of found) findings.push(finding);
    }
  }
  return findings;
}
