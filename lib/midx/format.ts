// The multi-pack-index's header, chunks and file names.
// See https://git-scm.com/docs/gitformat-pack/2.55.0
import { type ChunkLayout, defineFormat } from "../chunk/format.ts";
import { ID_CHUNKS, type IdChunks } from "../chunk/id_chunks.ts";
import { dirname, join } from "../io/paths.ts";
import type { IndexPaths } from "../layers/chain_file.ts";

/** The type of {@linkcode MULTI_PACK_INDEX_FORMAT}. */
export type MultiPackIndexFormat = {
  /** The format's name, for messages. */
  readonly name: string;
  /** What a file starts with. */
  readonly signature: "MIDX";
  /** The fields after the signature. */
  readonly header: {
    readonly version: { readonly size: 1; readonly allowed: readonly number[] };
    readonly hashVersion: { readonly size: 1; readonly role: "hash" };
    readonly chunkCount: { readonly size: 1; readonly role: "chunkCount" };
    readonly baseCount: { readonly size: 1 };
    readonly packCount: { readonly size: 4 };
  };
  /** The chunks. */
  readonly chunks: IdChunks & {
    readonly PNAM: { readonly meaning: string; readonly required: true };
    readonly OOFF: {
      readonly meaning: string;
      readonly required: true;
      readonly record: { readonly pack: "u32"; readonly offset: "u32" };
      readonly count: (layout: ChunkLayout) => number;
    };
    readonly LOFF: { readonly meaning: string; readonly record: { readonly offset: "u64" } };
    readonly RIDX: {
      readonly meaning: string;
      readonly record: { readonly position: "u32" };
      readonly count: (layout: ChunkLayout) => number;
    };
    readonly BTMP: {
      readonly meaning: string;
      readonly record: { readonly firstBit: "u32"; readonly count: "u32" };
      readonly count: (layout: ChunkLayout) => number;
    };
  };
};

/**
 * The multi-pack-index as a chunk format, for reading a lone file chunk by chunk.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MULTI_PACK_INDEX_FORMAT, openRepository, writeMultiPackIndex } from "@gitchunk/gitchunk";
 * import { openChunkFile } from "@gitchunk/gitchunk/chunk";
 *
 * using repo = await openRepository(".");
 * const { path } = await writeMultiPackIndex(repo, { rebuild: true });
 * using file = await openChunkFile(MULTI_PACK_INDEX_FORMAT, path!);
 * const { pack } = await file.chunk("OOFF").record(0);
 * assert.ok(pack < file.header.packCount);
 * ```
 */
export const MULTI_PACK_INDEX_FORMAT: MultiPackIndexFormat = defineFormat({
  name: "multi-pack-index",
  signature: "MIDX",
  header: {
    version: { size: 1, allowed: [1, 2] },
    hashVersion: { size: 1, role: "hash" },
    chunkCount: { size: 1, role: "chunkCount" },
    baseCount: { size: 1 },
    packCount: { size: 4 },
  },
  chunks: {
    PNAM: { meaning: "pack names", required: true },
    ...ID_CHUNKS,
    OOFF: {
      meaning: "pack and offset of each object",
      required: true,
      record: { pack: "u32", offset: "u32" },
      count: (file: ChunkLayout) => file.count("OIDL"),
    },
    LOFF: { meaning: "64-bit offsets", record: { offset: "u64" } },
    RIDX: {
      meaning: "objects in pseudo-pack order",
      record: { position: "u32" },
      count: (file: ChunkLayout) => file.count("OIDL"),
    },
    BTMP: {
      meaning: "bits of each pack",
      record: { firstBit: "u32", count: "u32" },
      count: (file: ChunkLayout) => file.header.packCount,
    },
  },
});

/**
 * Every chunk starts at a multiple of this many bytes. Git refuses a file in which one does not.
 */
export const CHUNK_ALIGNMENT = 4;

/** The length in bytes of a record of OOFF, LOFF or BTMP. */
export const PAIR_SIZE = 8;

/** Where the pack's number is in a record of OOFF. */
export const PACK_FIELD = 0;

/** Where the offset is in a record of OOFF. */
export const OFFSET_FIELD = 4;

/** The paths of a multi-pack-index, and the folder of the packs that it lists. */
export interface MidxPaths extends IndexPaths {
  readonly packDir: string;
}

/** Matches the name of a layer, bitmap or reverse index, and captures its checksum and its kind. */
export const CHECKSUM_NAMED = /^multi-pack-index-(.*)\.(midx|bitmap|rev)$/s;

/** Where an object directory keeps its multi-pack-index. */
export function midxPaths(objectDir: string): MidxPaths {
  const packDir = join(objectDir, "pack");
  const chainDir = join(packDir, "multi-pack-index.d");
  return {
    packDir,
    chainDir,
    single: join(packDir, "multi-pack-index"),
    chain: join(chainDir, "multi-pack-index-chain"),
    layer: (checksum) => join(chainDir, `multi-pack-index-${checksum}.midx`),
  };
}

/** The path of the bitmap or reverse index that belongs beside a single file or a layer. */
export function companionPath(file: string, checksum: string, kind: "bitmap" | "rev"): string {
  return join(dirname(file), `multi-pack-index-${checksum}.${kind}`);
}
