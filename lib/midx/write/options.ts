// The options and the result of the calls that write a multi-pack-index.
import type { BitmapTip } from "../../bitmap/settings.ts";
import { Expect, type OptionRules, PARALLEL_RULES } from "../../core/arguments.ts";
import type { ParallelOptions } from "../../core/task.ts";
import type { MultiPackIndexOptions } from "../context.ts";

/** Options of the calls that can add a layer to a chain. */
export interface MultiPackIndexLayerOptions extends MultiPackIndexOptions, ParallelOptions {
  /** Also writes a reachability bitmap. */
  bitmap?: boolean;
  /** Writes a layer of a chain, not a single file. */
  incremental?: boolean;
  /** With `false`, the new layer is written but not listed in the chain, and no file is removed. */
  writeChainFile?: boolean;
  /** The checksum of the layer to build on, or `"none"`. */
  base?: string;
}

/** Options of `writeMultiPackIndex`. */
export interface WriteMultiPackIndexOptions extends MultiPackIndexLayerOptions {
  /** The `.idx` or `.pack` name of the pack whose copy of an object is taken before any other's. */
  preferredPack?: string;
  /**
   * The only packs to list, each by the name or path of its `.idx` or `.pack` file. A name that
   * matches no pack gives a warning. `base` counts only together with this.
   */
  packs?: readonly string[];
  /**
   * The objects to start from, in place of the refs, when choosing the commits that get a bitmap.
   */
  tips?: readonly BitmapTip[];
  /** Ignores the existing index and its bitmap, and builds a new one from the packs alone. */
  rebuild?: boolean;
}

/** Options of `compactMultiPackIndex`. */
export interface CompactMultiPackIndexOptions extends MultiPackIndexLayerOptions {
  /** The checksum of the oldest layer to merge. */
  from: string;
  /** The checksum of the newest layer to merge. */
  to: string;
}

/** What `writeMultiPackIndex` or `compactMultiPackIndex` did. */
export type MultiPackIndexWriteResult =
  | {
    /** A file was written. */
    readonly written: true;
    /** The single file, or the new layer. */
    readonly path: string;
    /** Its checksum. */
    readonly checksum: string;
    /** The number of packs that it lists. */
    readonly packs: number;
    /** The number of objects that it lists. */
    readonly objects: number;
  }
  | {
    /** No file was written. */
    readonly written: false;
    /** Why. `no-objects` means that the packs hold none that the chain lacks. */
    readonly reason: "up-to-date" | "no-objects";
  } & Partial<Record<"path" | "checksum" | "packs" | "objects", undefined>>;

const LAYER_RULES: OptionRules<MultiPackIndexLayerOptions> = {
  ...PARALLEL_RULES,
  objectDir: Expect.string,
  bitmap: Expect.boolean,
  incremental: Expect.boolean,
  writeChainFile: Expect.boolean,
  base: Expect.string,
};

/** What each option of `writeMultiPackIndex` must be. */
export const MIDX_WRITE_RULES: OptionRules<WriteMultiPackIndexOptions> = {
  ...LAYER_RULES,
  preferredPack: Expect.string,
  packs: Expect.strings,
  tips: Expect.array,
  rebuild: Expect.boolean,
};

/** What each option of `compactMultiPackIndex` must be. */
export const COMPACT_RULES: OptionRules<CompactMultiPackIndexOptions> = {
  ...LAYER_RULES,
  from: Expect.string,
  to: Expect.string,
};

/**
 * Where a new file goes: in place of the index, into the chain, or only into the chain's folder.
 */
export type Form = "single" | "chain" | "unlisted";

/** The form that a caller's options ask for. */
export function formOf(options: { incremental?: boolean; writeChainFile?: boolean }): Form {
  if (options.writeChainFile !== false) return options.incremental ? "chain" : "single";
  if (options.incremental) return "unlisted";
  throw new TypeError('Cannot leave the chain file out: that needs the option "incremental"');
}
