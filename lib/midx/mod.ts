/**
 * Git's multi-pack-index: read it, write it with or without a bitmap, keep it as a chain, check it,
 * and use it to repack and expire packs.
 *
 * @module
 */
export type { BitmapTip } from "../bitmap/settings.ts";
export type { MultiPackIndexOptions } from "./context.ts";
export { MULTI_PACK_INDEX_FORMAT, type MultiPackIndexFormat } from "./format.ts";
export {
  type MultiPackIndex,
  type MultiPackIndexEntry,
  type MultiPackIndexLayer,
  openMultiPackIndex,
} from "./open.ts";
export { expirePacks, type ExpirePacksResult } from "./packs/expire.ts";
export { repackPacks, type RepackPacksOptions, type RepackPacksResult } from "./packs/repack.ts";
export type { PackUpkeepOptions } from "./packs/upkeep.ts";
export { verifyMultiPackIndex, type VerifyMultiPackIndexOptions } from "./verify/verify.ts";
export { compactMultiPackIndex } from "./write/compact.ts";
export type {
  CompactMultiPackIndexOptions,
  MultiPackIndexLayerOptions,
  MultiPackIndexWriteResult,
  WriteMultiPackIndexOptions,
} from "./write/options.ts";
export { writeMultiPackIndex } from "./write/write.ts";
