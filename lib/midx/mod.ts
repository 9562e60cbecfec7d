/**
 * Git's multi-pack-index: read it, write it with or without a bitmap, keep it as a chain, check it,
 * and use it to gather and drop packs.
 *
 * @module
 */
export type { BitmapTip } from "../bitmap/settings.ts";
export { compactMultiPackIndex, type CompactMultiPackIndexOptions } from "./write/compact.ts";
export { expirePacks, type ExpirePacksResult } from "./packs/expire.ts";
export { MULTI_PACK_INDEX_FORMAT, type MultiPackIndexFormat } from "./format.ts";
export type { MultiPackIndexWriteResult } from "./write/install.ts";
export {
  type MultiPackIndex,
  type MultiPackIndexEntry,
  type MultiPackIndexLayer,
  openMultiPackIndex,
} from "./open.ts";
export { repackPacks, type RepackPacksOptions, type RepackPacksResult } from "./packs/repack.ts";
export type { PackUpkeepOptions } from "./context.ts";
export { verifyMultiPackIndex, type VerifyMultiPackIndexOptions } from "./verify/verify.ts";
export type { MultiPackIndexOptions } from "./context.ts";
export {
  type MultiPackIndexLayerOptions,
  writeMultiPackIndex,
  type WriteMultiPackIndexOptions,
} from "./write/write.ts";
