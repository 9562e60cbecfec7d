// Judges a pack without its index.
import { readUint32 } from "../core/bytes.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { FileSource } from "../io/file_source.ts";
import { readFullySync } from "../io/source.ts";
import { checkTrailer } from "../io/trailer.ts";
import { PACK_HEADER_SIZE, PACK_SIGNATURE } from "../objects/pack.ts";
import { type Checkup, findingsOf } from "./checkup.ts";

/** Why `git index-pack` would refuse a file, if its header or its checksum tells. */
export async function packFileFault(
  { repo, task }: Checkup,
  file: string,
): Promise<Finding | undefined> {
  const [fault] = await findingsOf(file, async () => {
    using source = new FileSource(file);
    if (source.size < PACK_HEADER_SIZE + repo.objects.idLength) {
      return [errorAt({ file }, "not-a-pack", `a file of ${source.size} bytes is not a pack`)];
    }
    const header = readFullySync(source, new Uint8Array(PACK_HEADER_SIZE), 0);
    if (readUint32(header, 0) !== PACK_SIGNATURE || (readUint32(header, 4) | 1) !== 3) {
      return [errorAt({ file }, "not-a-pack", "the file is not a pack: it lacks a pack's header")];
    }
    if (await checkTrailer(source, repo.hash, task) === undefined) return [];
    const message = "the pack is cut short or damaged, so no index can be made of it";
    return [errorAt({ file }, "pack-truncated", message)];
  });
  return fault;
}
