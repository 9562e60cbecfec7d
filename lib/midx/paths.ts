import type { IndexPaths } from "../io/index_files.ts";
import { dirname, join } from "../io/paths.ts";

/** Where an object directory keeps its packs and its multi-pack-index. */
export interface MidxPaths extends IndexPaths {
  readonly packDir: string;
}

/** The names of the files that are named after an index's checksum. */
export const CHECKSUM_NAMED = /^multi-pack-index-(.*)\.(midx|bitmap|rev)$/s;

/** The paths for an object directory. */
export function midxPaths(objectDir: string): MidxPaths {
  const packDir = join(objectDir, "pack"), chainDir = join(packDir, "multi-pack-index.d");
  return {
    packDir,
    chainDir,
    single: join(packDir, "multi-pack-index"),
    chain: join(chainDir, "multi-pack-index-chain"),
    layer: (checksum) => join(chainDir, `multi-pack-index-${checksum}.midx`),
  };
}

/** The bitmap or reverse index that belongs beside a single file or a layer. */
export function companionPath(file: string, checksum: string, kind: "bitmap" | "rev"): string {
  return join(dirname(file), `multi-pack-index-${checksum}.${kind}`);
}
