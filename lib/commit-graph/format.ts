// The commit-graph's header, chunks and file names.
// See https://git-scm.com/docs/gitformat-commit-graph/2.55.0
import { type ChunkDescription, type ChunkFormat, defineFormat } from "../chunk/format.ts";
import { ID_CHUNKS, type IdChunks } from "../chunk/id_chunks.ts";
import { join } from "../io/paths.ts";
import type { IndexPaths } from "../layers/chain_file.ts";

/** The type of {@linkcode COMMIT_GRAPH_FORMAT}. */
export interface CommitGraphFormat extends ChunkFormat {
  /** The chunks that Git writes. */
  readonly chunks: IdChunks & {
    readonly CDAT: ChunkDescription & {
      readonly required: true;
      readonly record: {
        readonly tree: "id";
        readonly parent1: "u32";
        readonly parent2: "u32";
        readonly levelAndDate: "u32";
        readonly date: "u32";
      };
    };
    readonly GDA2: ChunkDescription & { readonly record: { readonly offset: "u32" } };
    readonly GDO2: ChunkDescription & { readonly record: { readonly offset: "u64" } };
    readonly EDGE: ChunkDescription & { readonly record: { readonly parent: "u32" } };
    readonly BIDX: ChunkDescription & { readonly record: { readonly end: "u32" } };
    readonly BDAT: ChunkDescription;
    readonly BASE: ChunkDescription & { readonly record: { readonly checksum: "id" } };
  };
}

/** The commit-graph as a chunk format, for reading a lone file or layer chunk by chunk. */
export const COMMIT_GRAPH_FORMAT: CommitGraphFormat = defineFormat({
  name: "commit-graph",
  signature: "CGPH",
  header: {
    version: { size: 1, allowed: [1] },
    hashVersion: { size: 1, role: "hash" },
    chunkCount: { size: 1, role: "chunkCount" },
    baseCount: { size: 1 },
  },
  chunks: {
    ...ID_CHUNKS,
    CDAT: {
      meaning: "commit data",
      required: true,
      record: { tree: "id", parent1: "u32", parent2: "u32", levelAndDate: "u32", date: "u32" },
      count: (file) => file.count("OIDL"),
    },
    GDA2: {
      meaning: "corrected date offsets",
      record: { offset: "u32" },
      count: (file) => file.count("OIDL"),
    },
    GDO2: { meaning: "large date offsets", record: { offset: "u64" } },
    EDGE: { meaning: "octopus parents", record: { parent: "u32" } },
    BIDX: { meaning: "filter ends", record: { end: "u32" }, count: (file) => file.count("OIDL") },
    BDAT: { meaning: "changed-path filters" },
    BASE: { meaning: "base layers", record: { checksum: "id" } },
  },
});

// Where the fields of a CDAT record are, counted from the end of its tree ID.
export const FIRST_PARENT = 0;
export const SECOND_PARENT = 4;
export const LEVEL_AND_DATE = 8;
export const DATE_LOW = 12;

/** The length in bytes of those fields together. */
export const FIELDS_SIZE = 16;

/** Stands in a parent field where there is no such parent. Every position is below it. */
export const NO_PARENT = 0x70000000;

/**
 * The top bit of a 32-bit field. In a second parent, the rest is a row of EDGE; in EDGE, this is
 * the last parent; in GDA2, the rest is a row of GDO2, which holds the offsets that need this bit.
 */
export const TOP_BIT = 2 ** 31;

/** The highest level. A level has the top 30 bits of its field. */
export const MAX_LEVEL = 2 ** 30 - 1;

/** The other two bits of that field, which are the top of a 34-bit date. */
export const DATE_HIGH_MASK = 3;

/** Cuts a number of base layers to the one byte that the header has for it. */
export const BASE_COUNT_MASK = 255;

/** The length of what BDAT starts with: the version, the hash count and the bits per entry. */
export const FILTER_HEADER_SIZE = 12;

/** Where an object directory keeps its commit-graph. */
export function graphPaths(objectDir: string): IndexPaths {
  const chainDir = join(objectDir, "info", "commit-graphs");
  return {
    single: join(objectDir, "info", "commit-graph"),
    chainDir,
    chain: join(chainDir, "commit-graph-chain"),
    layer: (checksum) => join(chainDir, `graph-${checksum}.graph`),
  };
}

/** The level of a commit, given the highest level among its parents, or 0 if it has none. */
export function levelAbove(highestParentLevel: number): number {
  return Math.min(highestParentLevel + 1, MAX_LEVEL);
}
