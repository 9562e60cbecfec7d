// Reads the config that bears on the multi-pack-index, and on the packs that a repack writes.
import type { DeltaSettings } from "../objects/pack/write/delta_window.ts";
import type { PackFormat } from "../objects/pack/write/series.ts";
import { type Config, parseInt32 } from "../repository/config/config.ts";

/** Tells whether an existing index may be used. */
export function isIndexEnabled(config: Config): boolean {
  return config.getBoolean("core.multiPackIndex") ?? true;
}

/** The version to write: `midx.version`, which must be one of `allowed`, or else the first. */
export function versionToWrite(config: Config, allowed: readonly number[] = [1, 2]): number {
  const parse = (value: string | null) => allowed.find((it) => it === parseInt32(value ?? ""));
  return config.getAs("midx.version", allowed.join(" or "), parse) ?? allowed[0];
}

/** The longest chain of deltas that Git can write. */
const MAX_DEPTH = 4095;

/** No delta is sought for an object larger than this, which bounds the search's memory. */
const MAX_SEARCHED_SIZE = 64 * 2 ** 20;

/** The memory of the window of delta bases, where `pack.windowMemory` sets no limit. */
const WINDOW_MEMORY = 256 * 2 ** 20;

/** Git raises a lower `pack.packSizeLimit` to this. */
const MIN_SIZE_LIMIT = 2 ** 20;

/** What the config says of new packs. */
export type PackSettings = DeltaSettings & PackFormat;

/** Reads the settings, with Git's defaults. */
export function packSettings(config: Config): PackSettings {
  const levelOf = (key: string) => config.getAs(key, "a level from -1 to 9", parseLevel);
  return {
    window: config.getInteger("pack.window") ?? 10,
    windowMemory: config.getSize("pack.windowMemory") || WINDOW_MEMORY,
    depth: Math.min(config.getInteger("pack.depth") ?? 50, MAX_DEPTH),
    maxSize: Math.min(config.getSize("core.bigFileThreshold") ?? Infinity, MAX_SEARCHED_SIZE),
    compression: levelOf("pack.compression") ?? levelOf("core.compression") ?? -1,
    offsetDeltas: config.getBoolean("repack.useDeltaBaseOffset") ?? true,
    reverseIndex: config.getBoolean("pack.writeReverseIndex") ?? true,
    sizeLimit: Math.max(config.getSize("pack.packSizeLimit") || Infinity, MIN_SIZE_LIMIT),
  };
}

/** Parses a zlib compression level. */
function parseLevel(value: string | null): number | undefined {
  const level = parseInt32(value ?? "");
  return level !== undefined && level >= -1 && level <= 9 ? level : undefined;
}
