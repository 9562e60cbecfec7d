// The layout of a path index: the dates of every path at one commit. docs/path-index.md specifies it.
import { defineFormat } from "../chunk/mod.ts";

/** The description of the format. */
export const PATH_INDEX_FORMAT = defineFormat({
  name: "path-index",
  signature: "PIDX",
  header: {
    version: { size: 1, allowed: [1] },
    hashVersion: { size: 1, role: "hash" },
    chunkCount: { size: 1, role: "chunkCount" },
    follow: { size: 1, allowed: [0, 1] },
  },
  chunks: {
    ROOT: {
      meaning: "the indexed commit",
      required: true,
      record: { commit: "id", tree: "id", childCount: "u32", uncertainCount: "u32" },
      count: 1,
    },
    IGNR: { meaning: "ignored commits", required: true, record: { commit: "id" } },
    PATH: {
      meaning: "files and folders",
      required: true,
      record: {
        id: "id",
        mode: "u16",
        flags: "u16",
        nameStart: "u32",
        nameLength: "u32",
        firstChild: "u32",
        childCount: "u32",
        lastChange: "u32",
        creation: "u32",
      },
    },
    NAME: { meaning: "names of files and folders", required: true },
    CMIT: {
      meaning: "commits that changed or created paths",
      required: true,
      record: { commit: "id", author: "u32", authorDate: "u64", commitDate: "u64" },
    },
    AUTH: {
      meaning: "authors",
      required: true,
      record: { start: "u32", nameLength: "u32", emailLength: "u32" },
    },
    TEXT: { meaning: "names and addresses of authors", required: true },
    BSUM: {
      meaning: "checksums of blocks",
      required: true,
      record: { crc: "u32" },
      checksBlocksOf: 4096,
    },
  },
});

/** The type of that description. */
export type PathIndexFormat = typeof PATH_INDEX_FORMAT;

// The flags of a path. Each marks an answer that a shallow clone could only guess.
export const UNCERTAIN_LAST_CHANGE = 1;
export const UNCERTAIN_CREATION = 2;

/** Writes a date as seconds since 1970, in two's complement. */
export function encodeDate(date: Date): bigint {
  return BigInt.asUintN(64, BigInt(date.getTime() / 1000));
}

/** Reads a date. It is invalid if it is beyond the range of a `Date`. */
export function decodeDate(stored: bigint): Date {
  return new Date(1000 * Number(BigInt.asIntN(64, stored)));
}
