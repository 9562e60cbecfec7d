// Checks a cruft pack's `.mtimes` file. `git gc` fails on one that does not fit its pack, and a wrong
// time makes it prune an object too soon.
// https://git-scm.com/docs/gitformat-pack/2.55.0#_pack_mtimes_files_have_the_format
import { readUint32 } from "../../core/bytes.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import { FileSource } from "../../io/file_source.ts";
import { ifPresent } from "../../io/files.ts";
import { dirname } from "../../io/paths.ts";
import { readFullySync } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { findingsOf } from "../faults.ts";
import type { CheckContext } from "./context.ts";

/** "MTME". */
const SIGNATURE = 0x4d544d45;
const HEADER_SIZE = 12;

/**
 * Reports a damaged `.mtimes` file. The times cannot be made again, so the remedy makes the pack a
 * plain one of today, whose objects Git prunes no sooner than it would have.
 */
export async function checkCruftTimes(context: CheckContext, pack: Pack): Promise<void> {
  const { shell } = context;
  const file = pack.pathOf(".mtimes");
  for (const finding of await findingsOf(file, async () => [await findFault(context, pack)])) {
    const { command } = shell.setAside(dirname(pack.directory), [file]);
    context.report("packs", finding, `touch -c ${shell.path(pack.pathOf(".pack"))} && ${command}`);
  }
}

async function findFault({ task }: CheckContext, pack: Pack): Promise<Finding | undefined> {
  const file = pack.pathOf(".mtimes");
  using source = ifPresent("read", file, () => new FileSource(file));
  if (source === undefined) return undefined;
  const { count, idLength } = pack.index;
  const size = HEADER_SIZE + 4 * count + 2 * idLength;
  if (source.size !== size) {
    const message = `the file has ${source.size} bytes, expected ${size} for ${count} objects`;
    return errorAt({ file }, source.size < size ? "truncated" : "chunk-size", message);
  }
  if (readUint32(readFullySync(source, new Uint8Array(4), 0), 0) !== SIGNATURE) {
    return errorAt({ file, offset: 0 }, "signature", 'the file does not start with "MTME"');
  }
  return await checkTrailer(source, pack.hash, task);
}
