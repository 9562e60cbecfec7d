import type { Config } from "../repository/config.ts";
import { parseInt32 } from "../repository/config_values.ts";

/** Tells whether an existing index may be used. */
export function isIndexEnabled(config: Config): boolean {
  return config.getBoolean("core.multiPackIndex") ?? true;
}

/** The version to write: `midx.version`, which must be one of `allowed`, or else the first. */
export function versionToWrite(config: Config, allowed: readonly number[] = [1, 2]): number {
  const parse = (value: string | null) => allowed.find((it) => it === parseInt32(value ?? ""));
  return config.getAs("midx.version", allowed.join(" or "), parse) ?? allowed[0];
}
