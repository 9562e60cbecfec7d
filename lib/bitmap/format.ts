// A bitmap file is a header, a set for each type of object, an entry for each chosen commit, and
// then the optional sections in the order of their flags below, and a trailer.
// See https://git-scm.com/docs/bitmap-format/2.55.0
import { BLOB, COMMIT, type ObjectType, TAG, TREE } from "../objects/object.ts";

/** The types in the order that their sets are stored. */
export const OBJECT_TYPES: readonly ObjectType[] = [COMMIT, TREE, BLOB, TAG];

export const SIGNATURE = "BITM";
export const VERSION = 1;

/** The length of the header before its checksum: signature, version, flags and entry count. */
export const FIXED_HEADER_SIZE = 12;

/** The flag that every file has: all that a chosen commit reaches has a bit. */
export const CLOSED = 0x01;

// The flags of the optional sections.
export const PSEUDO_MERGES = 0x20;
export const LOOKUP_TABLE = 0x10;
export const HASH_CACHE = 0x04;

/** What comes before an entry's set: the commit's position, an XOR offset, and flags. */
export const ENTRY_HEAD_SIZE = 6;

/** How many entries back an entry's XOR base may lie. */
export const MAX_XOR_OFFSET = 160;

/** A row of the lookup table: the commit's position, the entry's offset, and its XOR base's row. */
export const LOOKUP_ROW_SIZE = 16;

/** Stands in the lookup table for an entry without an XOR base. */
export const NO_ROW = 0xffffffff;

/** The length of what the pseudo-merge section ends in: two counts, an offset and its own size. */
export const PSEUDO_MERGE_TAIL_SIZE = 24;

const SPACE = 0x20;
const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** Continues the name hash of a path with more of its bytes. The hash of no bytes is 0. */
export function extendNameHash(
  hash: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    const isBlank = byte === SPACE || byte === TAB || byte === LINE_FEED ||
      byte === CARRIAGE_RETURN;
    if (!isBlank) hash = (hash >>> 2) + (byte << 24) | 0;
  }
  return hash;
}
