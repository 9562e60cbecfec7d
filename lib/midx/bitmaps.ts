// Connects the layers of a multi-pack-index with their bitmaps.
import type { BitmapOwner } from "../bitmap/bit_order.ts";
import { readBitmap } from "../bitmap/chain.ts";
import type { BitmapLayer } from "../bitmap/layer.ts";
import { CorruptFileError } from "../core/errors.ts";
import type { Task } from "../core/task.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { MidxChain } from "./chain.ts";
import { hasReverseIndex, readPseudoPackOrder } from "./pseudo_pack.ts";

/** Presents each layer as the owner of a bitmap. */
export function ownersOf({ layers, starts }: MidxChain): BitmapOwner[] {
  return layers.map((layer, layerNumber) => {
    const { bitmapPath, checksum, ids } = layer;
    const readOrder = () => readPseudoPackOrder(layer, starts[layerNumber]);
    return { bitmapPath, checksum, ids, readOrder };
  });
}

/**
 * Reads the layers' bitmaps from the bottom up, until one is absent or damaged. Warns of damage.
 */
export async function readSoundBitmaps(
  repo: Pick<LocalRepository, "hash" | "warn">,
  chain: MidxChain,
  task: Task,
): Promise<BitmapLayer[]> {
  const bitmaps: BitmapLayer[] = [];
  try {
    for (const [layerNumber, owner] of ownersOf(chain).entries()) {
      if (!hasReverseIndex(chain.layers[layerNumber])) break;
      const bitmap = await readBitmap(owner, repo.hash, task);
      if (bitmap === undefined) break;
      bitmaps.push(bitmap);
    }
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    repo.warn(`${error.message}; ignoring the bitmap`);
  }
  return bitmaps;
}
