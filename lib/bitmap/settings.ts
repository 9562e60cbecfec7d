// What a caller and the config say about a new bitmap.
import { failure } from "../core/errors.ts";
import { type HashAlgorithm, hashLength, isFullId } from "../core/hash.ts";
import type { Config } from "../repository/config/config.ts";

/** An object from which the commits that may get a bitmap are found. */
export interface BitmapTip {
  /** A commit, or a tag that leads to one. */
  readonly id: string;
  /** Whether the commit is chosen over its neighbors. */
  readonly preferred?: boolean;
}

/** What shapes a new bitmap file. */
export interface BitmapRequest {
  /** The objects to start from, in place of the refs. */
  readonly tips?: readonly BitmapTip[];
  readonly threads?: number;
  readonly hashCache: boolean;
  readonly lookupTable: boolean;
}

/** Reads the settings. Git writes the name-hash cache by default, except when it compacts. */
export function bitmapSettings(config: Config, hashCacheByDefault: boolean): BitmapRequest {
  return {
    hashCache: config.getBoolean("pack.writeBitmapHashCache") ?? hashCacheByDefault,
    lookupTable: config.getBoolean("pack.writeBitmapLookupTable") ?? false,
  };
}

/** Reads the lines of a refs snapshot: an ID each, with a "+" before a preferred one. */
export function parseRefsSnapshot(
  file: string,
  lines: readonly string[],
  hash: HashAlgorithm,
): BitmapTip[] {
  return lines.map((line, index) => {
    const preferred = line.startsWith("+");
    const id = line.slice(preferred ? 1 : 0);
    if (isFullId(id, 2 * hashLength(hash))) return { id, preferred };
    throw failure(
      "refs-snapshot",
      `Cannot read "${file}": line ${index + 1} is "${line}", expected a full object ID`,
    );
  });
}
