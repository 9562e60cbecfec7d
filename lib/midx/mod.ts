/**
 * Git's multi-pack-index: read it, write it with or without a bitmap, keep it as a chain, check it,
 * and use it to gather and drop packs.
 *
 * @module
 */
export type { BitmapTip } from "../bitmap/settings.ts";
export { compactMultiPackIndex, type CompactMultiPackIndexOptions } from "./compact.ts";
export { expirePacks, type ExpirePacksResult } from "./expire.ts";
export { MULTI_PACK_INDEX_FORMAT, type MultiPackIndexFormat } from "./format.ts";
export type { MultiPackIndexWriteResult } from "./publish.ts";
export {
  type MultiPackIndex,
  type MultiPackIndexEntry,
  type MultiPackIndexLayer,
  openMultiPackIndex,
} from "./reader.ts";
export { repackPacks, type RepackPacksOptions, type RepackPacksResult } from "./repack.ts";
export type { PackUpkeepOptions } from "./upkeep.ts";
export { verifyMultiPackIndex, type VerifyMultiPackIndexOptions } from "./verify.ts";
export type { MultiPackIndexOptions } from "./workspace.ts";
export {
  type MultiPackIndexLayerOptions,
  writeMultiPackIndex,
  type WriteMultiPackIndexOptions,
} from "./write.ts";
