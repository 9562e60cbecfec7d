import type { DeltaSettings } from "../objects/delta_search.ts";
import type { PackFormat } from "../objects/pack_writer.ts";
import type { Config } from "../repository/config.ts";
import { parseInt32 } from "../repository/config_values.ts";

/** The longest chain of deltas that Git can write. */
const MAX_DEPTH = 4095;

/** These two bound the memory of the search for deltas. */
const MAX_SEARCHED_SIZE = 64 * 2 ** 20, WINDOW_MEMORY = 256 * 2 ** 20;

/** What the config says of new packs. */
export interface PackSettings extends DeltaSettings, Omit<PackFormat, "hash"> {
  readonly reverseIndex: boolean;
}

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
  };
}

function parseLevel(value: string | null): number | undefined {
  const level = parseInt32(value ?? "");
  return level !== undefined && level >= -1 && level <= 9 ? level : undefined;
}
