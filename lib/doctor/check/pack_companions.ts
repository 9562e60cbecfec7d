// Checks the files that can be made again from a sound pack.
import { BitOrder, packAsOwner, readStoredOrder } from "../../bitmap/bit_order.ts";
import { BitmapChain } from "../../bitmap/chain.ts";
import { BitmapLayer } from "../../bitmap/layer.ts";
import { checkBitmapDeeply } from "../../bitmap/verify/deep.ts";
import { checkBitmap } from "../../bitmap/verify/verify.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import { readBytes } from "../../io/files.ts";
import { packOrderOf } from "../../objects/pack/order.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { findingsOf } from "../faults.ts";
import type { CheckContext } from "./context.ts";

/** Checks a pack's `.rev` and `.bitmap`, where it has them. */
export async function checkPackCompanions(context: CheckContext, pack: Pack): Promise<Finding[]> {
  return [...await checkReverseIndex(context, pack), ...await checkPackBitmap(context, pack)];
}

function checkReverseIndex({ task }: CheckContext, pack: Pack): Promise<Finding[]> {
  const file = pack.pathOf(".rev");
  return findingsOf(file, async () => {
    const stored = await readStoredOrder(pack, task);
    if (stored === undefined) return [];
    const { positions } = await task.run(packOrderOf(pack));
    const bad = stored.positions.findIndex((position, i) => position !== positions[i]);
    if (bad < 0) return [stored.checksumFault];
    const message = `entry ${bad} is ${stored.positions[bad]}, expected ${positions[bad]}`;
    return [errorAt({ file }, "reverse-index", message)];
  });
}

function checkPackBitmap({ repo, task, options }: CheckContext, pack: Pack): Promise<Finding[]> {
  const file = pack.pathOf(".bitmap");
  return findingsOf(file, async () => {
    const bytes = readBytes(file);
    if (bytes === undefined) return [];
    const owners = [await packAsOwner(pack, { task, warn: () => {} })];
    const findings = await checkBitmap(bytes, new BitOrder(owners), { hash: pack.hash, task });
    if (findings.length > 0 || !options.deep) return findings;
    const context = { repo, bitmaps: new BitmapChain(owners, []), task, threads: options.threads };
    return await checkBitmapDeeply(context, new BitmapLayer(file, bytes, pack.hash));
  });
}
