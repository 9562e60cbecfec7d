// A cruft pack holds unreachable objects. Its `.mtimes` file gives each a time of its own, by which
// `git gc` prunes it: https://git-scm.com/docs/gitformat-pack/2.55.0#_pack_mtimes_files_have_the_format
import { readUint32 } from "../../core/bytes.ts";
import { readBytes } from "../../io/files.ts";
import type { Pack } from "./pack.ts";

/** "MTME". */
const SIGNATURE = 0x4d544d45;
const HEADER_SIZE = 12;

/**
 * Reads a cruft pack's times, in seconds, by position in its index. Gives `undefined` for any other
 * pack. If the file does not fit the pack, every time is 0.
 */
export function readCruftTimes(pack: Pack): Uint32Array | undefined {
  const bytes = readBytes(pack.pathOf(".mtimes"));
  if (bytes === undefined) return undefined;
  const { count, idLength } = pack.index;
  const times = new Uint32Array(count);
  const size = HEADER_SIZE + 4 * count + 2 * idLength;
  if (bytes.length !== size || readUint32(bytes, 0) !== SIGNATURE) return times;
  return times.map((_, position) => readUint32(bytes, HEADER_SIZE + 4 * position));
}
