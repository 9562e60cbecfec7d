import { CorruptFileError } from "../core/errors.ts";
import { errorFromFinding, type Finding } from "../core/finding.ts";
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
  const { index } = pack, checksum = index.packChecksum();
  let order: Uint32Array | undefined;
  try {
    const stored = await readStoredOrder(pack, task);
    if (stored?.checksumFault) throw errorFromFinding(stored.checksumFault);
    order = stored?.positions;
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

/** Reads and hashes a pack's `.rev` file, if it has one. Throws if it does not fit the pack. */
export async function readStoredOrder(
  pack: Pack,
  task: Task,
): Promise<{ positions: Uint32Array; checksumFault: Finding | undefined } | undefined> {
  const { index, hash } = pack, path = pack.pathOf(".rev");
  const owner = { checksum: index.packChecksum(), count: index.count, hash };
  const positions = readReverseIndex(path, owner);
  if (positions === undefined) return undefined;
  using source = new FileSource(path);
  return { positions, checksumFault: await checkTrailer(source, hash, task) };
}
