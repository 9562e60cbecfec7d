// Connects an index's layers with their bitmaps.
import type { BitmapOwner } from "../bitmap/bit_order.ts";
import { readBitmap } from "../bitmap/chain.ts";
import type { BitmapLayer } from "../bitmap/layer.ts";
import { CorruptFileError } from "../core/errors.ts";
import type { Task } from "../core/task.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { MidxChain } from "./chain.ts";
import { hasReverseIndex, readPseudoPackOrder } from "./pseudo_pack.ts";

/** The layers as the owners of bitmaps. */
export function ownersOf({ layers, starts }: MidxChain): BitmapOwner[] {
  return layers.map((layer, layerNumber) => {
    const { bitmapPath, checksum, ids } = layer;
    const readOrder = () => readPseudoPackOrder(layer, starts[layerNumber]);
    return { bitmapPath, checksum, ids, readOrder };
  });
}

/** The layers' bitmaps from the bottom up, as far as there are sound ones. Warns of damage. */
export async function readSoundBitmaps(
  repo: LocalRepository,
  chain: MidxChain,
  task: Task,
): Promise<BitmapLayer[]> {
  const files: BitmapLayer[] = [];
  try {
    for (const [layerNumber, owner] of ownersOf(chain).entries()) {
      const file = hasReverseIndex(chain.layers[layerNumber]) &&
        await readBitmap(owner, repo.hash, task);
      if (!file) break;
      files.push(file);
    }
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    repo.warn(`${error.message}; ignoring the bitmap`);
  }
  return files;
}
