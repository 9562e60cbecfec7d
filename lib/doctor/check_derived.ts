// Checks the files that can be made again from a sound pack.
import { BitmapIndex } from "../bitmap/bitmap_index.ts";
import { BitmapFile } from "../bitmap/file.ts";
import { Numbering } from "../bitmap/numbering.ts";
import { packSubject } from "../bitmap/pack_subject.ts";
import { checkBitmap } from "../bitmap/verify.ts";
import { checkBitmapDeeply } from "../bitmap/verify_deep.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { FileSource } from "../io/file_source.ts";
import { readBytes } from "../io/files.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { Pack } from "../objects/pack.ts";
import { packOrderOf } from "../objects/pack_order.ts";
import { readReverseIndex } from "../objects/reverse_index.ts";
import { type Checkup, findingsOf } from "./checkup.ts";

/** Checks a pack's `.rev` and `.bitmap`, where it has them. */
export async function checkDerivedFiles(checkup: Checkup, pack: Pack): Promise<Finding[]> {
  return [...await checkReverseIndex(checkup, pack), ...await checkPackBitmap(checkup, pack)];
}

function checkReverseIndex({ task }: Checkup, pack: Pack): Promise<Finding[]> {
  const file = pack.pathOf(".rev"), { index, hash } = pack;
  return findingsOf(file, async () => {
    const owner = { checksum: index.packChecksum(), count: index.count, hash };
    const stored = readReverseIndex(file, owner);
    if (stored === undefined) return [];
    using source = new FileSource(file);
    const { positions } = packOrderOf(pack),
      rank = stored.findIndex((it, i) => it !== positions[i]);
    const message = `entry ${rank} is ${stored[rank]}, expected ${positions[rank]}`;
    if (rank >= 0) return [errorAt({ file }, "reverse-index", message)];
    return [await checkTrailer(source, hash, task)];
  });
}

function checkPackBitmap({ repo, task, options }: Checkup, pack: Pack): Promise<Finding[]> {
  const file = pack.pathOf(".bitmap");
  return findingsOf(file, async () => {
    const bytes = readBytes(file);
    if (bytes === undefined) return [];
    const subjects = [await packSubject(pack, { task, warn: () => {} })];
    const findings = await checkBitmap(bytes, new Numbering(subjects), { hash: pack.hash, task });
    if (findings.length > 0 || !options.deep) return findings;
    const context = { repo, index: new BitmapIndex(subjects, []), task, threads: options.threads };
    return await checkBitmapDeeply(context, new BitmapFile(file, bytes, pack.hash));
  });
}
