// The options of `inspect`, and what it returns.
import type { ChunkFormat } from "../../chunk/format.ts";
import type { Finding } from "../../core/finding.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import type { TaskOptions } from "../../core/task.ts";

/** Options of `inspect`, `inspectChunk` and `diffChunkFiles`. */
export interface InspectOptions extends TaskOptions {
  /** Descriptions of formats to recognize, by signature, besides Git's. */
  formats?: readonly ChunkFormat[];
}

/** All that can be read of one file. */
export interface InspectedFile {
  /** The file's path. */
  readonly path: string;
  /** Its length in bytes. */
  readonly size: number;
  /**
   * `commit-graph`, `multi-pack-index`, either with ` chain` after it, `bitmap`, `path-index`, the
   * name of a given format, or `unknown` for a chunk file that has no description.
   */
  readonly format: string;
  /** The hash function of its IDs and its trailer. */
  readonly hash: HashAlgorithm;
  /** The header's fields. */
  readonly header: Readonly<Record<string, number | string>>;
  /** Its chunks, or a bitmap's sections, in file order. */
  readonly chunks: readonly InspectedChunk[];
  /** The trailer. A chain file has none, and neither has a file that is cut short. */
  readonly checksum?: { readonly stored: string; readonly isValid: boolean };
  /** What it holds, if it is of a built-in format and can be opened. */
  readonly statistics?:
    | CommitGraphStatistics
    | MultiPackIndexStatistics
    | BitmapStatistics
    | PathIndexStatistics
    | ChainStatistics;
  /** The damage that shows without a repository, the likeliest cause first. */
  readonly findings: readonly Finding[];
  /** The bytes around the first finding that has an offset: `hex` starts at the byte `start`. */
  readonly excerpt?: { readonly start: number; readonly hex: string; readonly faultAt: number };
}

/** A row of the table of contents. */
export interface InspectedChunk {
  /** The chunk's ID, or the name of a bitmap's section. */
  readonly id: string;
  /** What it holds. Absent if the format does not describe it. */
  readonly meaning?: string;
  /** Where the table says that it starts. */
  readonly offset: number;
  /** How many of its bytes the file has. */
  readonly size: number;
  /** The number of its records, if it is made of records. */
  readonly records?: number;
}

/** A decoded record. Bytes without a known structure come in rows of 16. */
export interface ChunkRow {
  /** Its index in the chunk. */
  readonly index: number;
  /** Where it starts in the file. */
  readonly offset: number;
  /** Its length in bytes. */
  readonly size: number;
  /** Its values. IDs and bytes are in hex. */
  readonly fields: Readonly<Record<string, number | bigint | string | readonly string[]>>;
}

/** What a commit-graph file holds. */
export interface CommitGraphStatistics {
  /** Tells the kinds of statistics apart. */
  readonly kind: "commit-graph";
  /** The number of commits. */
  readonly commits: number;
  /** The number of commits without a parent. */
  readonly roots: number;
  /** The number of commits with more than one parent. */
  readonly merges: number;
  /** The number of commits with more than two parents. */
  readonly octopuses: number;
  /** The length of the longest line of ancestors. */
  readonly highestLevel: number;
  /** The oldest and newest commit date, in seconds since 1970. */
  readonly dates?: readonly [oldest: number, newest: number];
  /** Whether it has corrected dates as well as levels. */
  readonly hasCorrectedDates: boolean;
  /** Its filters: how many commits have one, and how many of those match no path, or any. */
  readonly filters?: {
    readonly version: number;
    readonly hashCount: number;
    readonly bitsPerEntry: number;
    readonly present: number;
    readonly empty: number;
    readonly tooLarge: number;
  };
}

/** What a multi-pack-index file holds. */
export interface MultiPackIndexStatistics {
  /** Tells the kinds of statistics apart. */
  readonly kind: "multi-pack-index";
  /** The number of objects. */
  readonly objects: number;
  /** Each pack's `.idx` name, and the number of objects that are read from it. */
  readonly packs: readonly { readonly name: string; readonly objects: number }[];
  /** The pack that comes first in a bitmap, if the file records an order. */
  readonly preferredPack?: string;
}

/** What a reachability bitmap holds. */
export interface BitmapStatistics {
  /** Tells the kinds of statistics apart. */
  readonly kind: "bitmap";
  /** The number of objects of each type. */
  readonly objects: Readonly<Record<string, number>>;
  /** The number of commits that have a bitmap. */
  readonly entries: number;
  /** The number of those whose bitmap is stored as a difference from another. */
  readonly xorEntries: number;
}

/** What a path index holds. */
export interface PathIndexStatistics {
  /** Tells the kinds of statistics apart. */
  readonly kind: "path-index";
  /** The indexed commit's ID. */
  readonly commit: string;
  /** The number of files and folders. */
  readonly paths: number;
  /** How many of them have an answer that a shallow clone could only guess. */
  readonly uncertain: number;
  /** Whether its answers follow renames. */
  readonly follow: boolean;
  /** The number of commits whose changes its answers do not count. */
  readonly ignoredCommits: number;
}

/** What a chain file lists. */
export interface ChainStatistics {
  /** Tells the kinds of statistics apart. */
  readonly kind: "chain";
  /** The layers, oldest first. One that was not found has no path. */
  readonly layers: readonly { readonly checksum: string; readonly path?: string }[];
}
