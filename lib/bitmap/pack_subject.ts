import { CorruptFileError } from "../core/errors.ts";
import { errorFromFinding } from "../core/finding.ts";
import type { Task } from "../core/task.ts";
import { FileSource } from "../io/file_source.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { Pack } from "../objects/pack.ts";
import { packOrderOf } from "../objects/pack_order.ts";
import { readReverseIndex } from "../objects/reverse_index.ts";
import type { BitmapSubject } from "./numbering.ts";

/** A pack as the subject of its bitmap. Its order comes from its `.rev` file if that is sound. */
export async function packSubject(
  pack: Pack,
  { task, warn }: { task: Task; warn: (message: string) => void },
): Promise<BitmapSubject> {
  const { index, hash } = pack, checksum = index.packChecksum();
  let order: Uint32Array | undefined;
  try {
    const path = pack.pathOf(".rev");
    const stored = readReverseIndex(path, { checksum, count: index.count, hash });
    using source = stored && new FileSource(path);
    const fault = source && await checkTrailer(source, hash, task);
    if (fault !== undefined) throw errorFromFinding(fault);
    order = stored;
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    warn(`${error.message}; sorting the pack's index instead`);
  }
  return {
    bitmapPath: pack.pathOf(".bitmap"),
    checksum,
    ids: index.ids,
    readOrder: () => order ?? packOrderOf(pack).positions,
  };
}
