// Connects an index's layers with their bitmaps.
import type { BitmapSubject } from "../bitmap/bit_order.ts";
import { readBitmap } from "../bitmap/chain.ts";
import type { BitmapFile } from "../bitmap/layer.ts";
import { CorruptFileError } from "../core/errors.ts";
import type { Task } from "../core/task.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { MidxStack } from "./chain.ts";
import { hasReverseIndex, readPseudoPackOrder } from "./pseudo_pack.ts";

/** The layers as the subjects of bitmaps. */
export function subjectsOf({ layers, starts }: MidxStack): BitmapSubject[] {
  return layers.map((layer, level) => {
    const { bitmapPath, checksum, ids } = layer;
    const readOrder = () => readPseudoPackOrder(layer, starts[level]);
    return { bitmapPath, checksum, ids, readOrder };
  });
}

/** The layers' bitmaps from the bottom up, as far as there are sound ones. Warns of damage. */
export async function readSoundBitmaps(
  repo: LocalRepository,
  stack: MidxStack,
  task: Task,
): Promise<BitmapFile[]> {
  const files: BitmapFile[] = [];
  try {
    for (const [level, subject] of subjectsOf(stack).entries()) {
      const file = hasReverseIndex(stack.layers[level]) &&
        await readBitmap(subject, repo.hash, task);
      if (!file) break;
      files.push(file);
    }
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    repo.warn(`${error.message}; ignoring the bitmap`);
  }
  return files;
}
