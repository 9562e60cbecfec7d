import { decodeTag } from "../chunk/header.ts";
import { readUint32, readUint64, toHex } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { type CorruptFileError, corruption, MalformedError } from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import type { ChainPosition, LayerPosition } from "../layers/chain.ts";
import type { ObjectType } from "../objects/object.ts";
import type { Bits } from "./bits.ts";
import { applyEwah, ewahSize } from "./ewah.ts";
import {
  CLOSED,
  ENTRY_HEAD_SIZE,
  FIXED_HEADER_SIZE,
  HASH_CACHE,
  LOOKUP_ROW_SIZE,
  LOOKUP_TABLE,
  MAX_XOR_OFFSET,
  NO_ROW,
  OBJECT_TYPES,
  PSEUDO_MERGE_TAIL_SIZE,
  PSEUDO_MERGES,
  SIGNATURE,
  VERSION,
} from "./format.ts";

/** Where a commit's set is stored. */
export interface BitmapEntry {
  readonly position: ChainPosition;
  /** Where the entry starts in the file. */
  readonly offset: number;
  /** The index, in the same list, of the entry whose set this one is XORed with, or -1. */
  readonly base: number;
}

/** Where the sections after the entries start. One that is absent starts where the next does. */
export interface BitmapSections {
  readonly pseudoMerges: number;
  readonly lookupTable: number;
  readonly hashCache: number;
  readonly trailer: number;
}

/**
 * Decodes the fields after the signature, unchecked. `owner` is the checksum of what the file is
 * for.
 */
export function decodeBitmapHeader(
  bytes: Uint8Array,
  hash: HashAlgorithm,
): { version: number; flags: number; entryCount: number; owner: string } {
  return {
    version: readUint32(bytes, 4) >>> 16,
    flags: readUint32(bytes, 4) & 0xffff,
    entryCount: readUint32(bytes, 8),
    owner: toHex(bytes, FIXED_HEADER_SIZE, hashLength(hash)),
  };
}

/** A `.bitmap` file in memory. It needs no repository. Damage throws a `CorruptFileError`. */
export class BitmapLayer {
  readonly flags: number;
  readonly entryCount: number;
  /** The checksum of the pack or multi-pack-index that it is for. */
  readonly checksum: string;
  /** Where the sets of commits, trees, blobs and tags start, and then where the entries do. */
  readonly typeOffsets: readonly number[];
  /** Where the first entry starts. */
  readonly #entriesStart: number;
  /** Where the trailer starts. */
  readonly #end: number;

  constructor(readonly name: string, readonly bytes: Uint8Array, hash: HashAlgorithm) {
    const idLength = hashLength(hash);
    const headerSize = FIXED_HEADER_SIZE + idLength;
    this.#end = bytes.length - idLength;
    if (this.#end < headerSize) {
      throw this.corrupt("truncated", bytes.length, "the file is too short to be a bitmap");
    }

    const signature = decodeTag(bytes, 0);
    const { version, flags, entryCount, owner } = decodeBitmapHeader(bytes, hash);
    this.flags = flags;
    this.entryCount = entryCount;
    this.checksum = owner;
    if (signature !== SIGNATURE) {
      throw this.corrupt("signature", 0, `signature is "${signature}", expected "${SIGNATURE}"`);
    }
    if (version !== VERSION) {
      throw this.corrupt("header-field", 4, `version is ${version}, expected ${VERSION}`);
    }
    if (!(this.flags & CLOSED)) throw this.corrupt("header-field", 6, "flag 0x01 is not set");

    const offsets = [headerSize];
    while (offsets.length <= OBJECT_TYPES.length) offsets.push(this.endOfSet(offsets.at(-1)!));
    this.typeOffsets = offsets;
    this.#entriesStart = offsets.at(-1)!;
  }

  /** Finds the optional sections, counting back from the trailer as Git does. */
  sections(objectCount: number): BitmapSections {
    const { flags } = this;
    const trailer = this.#end;
    const hashesSize = flags & HASH_CACHE ? 4 * objectCount : 0;
    const hashCache = this.#before(trailer, hashesSize, "name hashes");
    const tableSize = flags & LOOKUP_TABLE ? LOOKUP_ROW_SIZE * this.entryCount : 0;
    const lookupTable = this.#before(hashCache, tableSize, "lookup table");
    const mergesSize = flags & PSEUDO_MERGES
      ? Math.max(PSEUDO_MERGE_TAIL_SIZE, readUint64(this.bytes, lookupTable - 8))
      : 0;
    const pseudoMerges = this.#before(lookupTable, mergesSize, "pseudo-merges");
    return { pseudoMerges, lookupTable, hashCache, trailer };
  }

  /** The entries in file order, found by stepping through them. */
  scanEntries(): BitmapEntry[] {
    const entries: BitmapEntry[] = [];
    for (let offset = this.#entriesStart; entries.length < this.entryCount;) {
      const end = this.endOfSet(offset + ENTRY_HEAD_SIZE);
      const xorOffset = this.bytes[offset + 4];
      const most = Math.min(entries.length, MAX_XOR_OFFSET);
      if (xorOffset > most) {
        const reason = `XOR offset is ${xorOffset}, expected at most ${most}`;
        throw this.corrupt("bitmap-entry", offset + 4, reason);
      }
      const base = xorOffset === 0 ? -1 : entries.length - xorOffset;
      entries.push({ position: readUint32(this.bytes, offset), offset, base });
      offset = end;
    }
    return entries;
  }

  /** Where the entries that `scanEntries` found end. */
  endOfEntries(entries: readonly BitmapEntry[]): number {
    const last = entries.at(-1);
    return last ? this.endOfSet(last.offset + ENTRY_HEAD_SIZE) : this.#entriesStart;
  }

  /** The error for entries that do not end where the optional sections start, if they do not. */
  gapAfter(
    entries: readonly BitmapEntry[],
    sections: BitmapSections,
  ): CorruptFileError | undefined {
    const end = this.endOfEntries(entries);
    const next = sections.pseudoMerges;
    const reason = `the entries end here, but what follows starts at ${next}`;
    return end === next ? undefined : this.corrupt("bitmap-size", end, reason);
  }

  /** The entries in position order, as the lookup table lists them. */
  tableEntries({ lookupTable }: BitmapSections): BitmapEntry[] {
    const { bytes, entryCount } = this;
    const offsetIn = (row: number) => readUint64(bytes, lookupTable + row * LOOKUP_ROW_SIZE + 4);
    return Array.from({ length: entryCount }, (_, row) => {
      const at = lookupTable + row * LOOKUP_ROW_SIZE;
      const position = readUint32(bytes, at);
      const offset = offsetIn(row);
      const base = readUint32(bytes, at + 12);
      const isEntry = offset >= this.#entriesStart && offset < lookupTable &&
        readUint32(bytes, offset) === position;
      // A base that comes earlier in the file rules cycles out.
      const hasBase = base < entryCount && offsetIn(base) < offset;
      if (isEntry && (hasBase || base === NO_ROW)) {
        return { position, offset, base: hasBase ? base : -1 };
      }
      throw this.corrupt("bitmap-lookup", at, `row ${row} of the lookup table fits no entry`);
    });
  }

  /** Adds the objects of a type to a set. */
  addType(type: ObjectType, bits: Bits): void {
    this.addSet(this.typeOffsets[type - 1], bits);
  }

  /** Adds the members of the compressed set that starts at an offset to `bits`. */
  addSet(at: number, bits: Bits): void {
    this.#apply(at, bits, "or");
  }

  /** Replaces the content of `bits` with what the commit of one of `entries` reaches. */
  resolve(entries: readonly BitmapEntry[], index: number, bits: Bits): Bits {
    bits.fill(0);
    for (; index >= 0; index = entries[index].base) this.toggle(entries[index], bits);
    return bits;
  }

  /** XORs an entry's stored set into `bits`. */
  toggle({ offset }: BitmapEntry, bits: Bits): void {
    this.#apply(offset + ENTRY_HEAD_SIZE, bits, "xor");
  }

  /** The name hash of the object at a position, or 0 if the file has no name hashes. */
  nameHashAt({ hashCache, trailer }: BitmapSections, position: LayerPosition): number {
    return hashCache === trailer ? 0 : readUint32(this.bytes, hashCache + 4 * position);
  }

  /** Where the compressed set that starts at an offset ends. */
  endOfSet(at: number): number {
    return at + this.#located(at, () => ewahSize(this.bytes, at, this.#end));
  }

  /** An error for damage at an offset. */
  corrupt(code: Code, offset: number, reason: string): CorruptFileError {
    return corruption(code, { file: this.name, offset }, reason);
  }

  #apply(at: number, bits: Bits, how: "or" | "xor"): void {
    this.endOfSet(at);
    this.#located(at, () => applyEwah(this.bytes, at, bits, how));
  }

  /** Runs a read of the set at an offset, and adds the file and the offset to its error. */
  #located<T>(at: number, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw error instanceof MalformedError
        ? this.corrupt("bitmap-ewah", at, error.message)
        : error;
    }
  }

  /** Where a section of some size starts, given where it ends. Throws if it has no room. */
  #before(end: number, size: number, what: string): number {
    if (end - size >= this.#entriesStart) return end - size;
    throw this.corrupt("bitmap-size", end, `the file has no room for ${size} bytes of ${what}`);
  }
}
