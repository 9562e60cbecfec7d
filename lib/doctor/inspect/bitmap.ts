import { ewahRuns } from "../../bitmap/ewah.ts";
import {
  ENTRY_HEAD_SIZE,
  FIXED_HEADER_SIZE,
  LOOKUP_ROW_SIZE,
  LOOKUP_TABLE,
  NO_ROW,
} from "../../bitmap/format.ts";
import { type BitmapEntry, BitmapLayer, decodeBitmapHeader } from "../../bitmap/layer.ts";
import { readUint32, readUint64, toHex } from "../../core/bytes.ts";
import { type Finding, findingFromError } from "../../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { byteRows, type ContentReport, type Decoder, fixedRows } from "./decoder.ts";
import type { BitmapStatistics, ChunkRow, InspectedChunk, InspectedFile } from "./types.ts";

const TYPE_SECTIONS = ["commits", "trees", "blobs", "tags"];

/**
 * Decodes a reachability bitmap. It has no table of contents, so its sections stand in for chunks.
 */
export class BitmapDecoder implements Decoder {
  readonly format = "bitmap";
  readonly hash: HashAlgorithm;
  readonly header: InspectedFile["header"] = {};
  readonly chunks: InspectedChunk[] = [];
  readonly faults: Finding[] = [];
  readonly hasTrailer: boolean;
  readonly #bytes: Uint8Array;
  #entries: BitmapEntry[] = [];
  #statistics: BitmapStatistics | undefined;

  constructor(readonly source: ByteSource) {
    const bytes = readFullySync(source, new Uint8Array(source.size), 0);
    const hash = guessHash(source.name, bytes);
    this.#bytes = bytes;
    this.hash = hash;
    const headerSize = FIXED_HEADER_SIZE + hashLength(hash);
    this.hasTrailer = bytes.length >= headerSize + hashLength(hash);
    if (bytes.length >= headerSize) this.header = decodeBitmapHeader(bytes, hash);
    try {
      this.#findSections(new BitmapLayer(source.name, bytes, hash));
    } catch (error) {
      this.faults.push(findingFromError(error));
      const last = this.chunks.at(-1);
      const start = last ? last.offset + last.size : headerSize;
      this.#add("rest", "not understood", start, bytes.length - hashLength(hash));
    }
  }

  checkContent(): Promise<ContentReport> {
    return Promise.resolve({ statistics: this.#statistics, findings: [] });
  }

  rows(chunk: InspectedChunk, start: number): Iterable<ChunkRow> {
    const { source } = this;
    if (TYPE_SECTIONS.includes(chunk.id)) return this.#runRows(chunk);
    if (chunk.id === "entries") return this.#entryRows(chunk);
    if (chunk.id === "lookup") {
      return fixedRows(source, chunk, { start, unit: LOOKUP_ROW_SIZE }, (row) => ({
        position: readUint32(row, 0),
        entryOffset: readUint64(row, 4),
        xorRow: readUint32(row, 12) === NO_ROW ? "none" : readUint32(row, 12),
      }));
    }
    if (chunk.id !== "names") return byteRows(source, chunk, start);
    return fixedRows(source, chunk, { start, unit: 4 }, (row) => ({ hash: toHex(row) }));
  }

  /** Finds the sections and the statistics. On damage it throws, and keeps what it has found. */
  #findSections(file: BitmapLayer): void {
    const offsets = file.typeOffsets;
    const objects: Record<string, number> = {};
    TYPE_SECTIONS.forEach((id, type) => {
      this.#add(id, `which objects are ${id}`, offsets[type], offsets[type + 1]);
      objects[id] = ewahRuns(file.bytes, offsets[type], offsets[type + 1])
        .reduce((sum, { members }) => sum + members, 0);
    });
    const entries = file.scanEntries();
    this.#entries = entries;
    const end = file.endOfEntries(entries);
    this.#add("entries", "what commits reach", offsets[4], end, entries.length);
    const xorEntries = entries.filter(({ base }) => base >= 0).length;
    this.#statistics = { kind: "bitmap", objects, entries: entries.length, xorEntries };

    // Each object has one type, so the types tell how many name hashes there are.
    const count = Object.values(objects).reduce((sum, count) => sum + count);
    const sections = file.sections(count);
    const { pseudoMerges, lookupTable, hashCache } = sections;
    const gap = file.gapAfter(entries, sections);
    if (gap !== undefined) throw gap;
    if (file.flags & LOOKUP_TABLE) file.tableEntries(sections);
    this.#add("merges", "pseudo-merges", pseudoMerges, lookupTable);
    this.#add("lookup", "lookup table", lookupTable, hashCache, entries.length);
    this.#add("names", "name hashes", hashCache, sections.trailer, count);
  }

  /** Adds a section to the chunks, unless it is empty. */
  #add(id: string, meaning: string, offset: number, end: number, records?: number): void {
    if (end > offset) this.chunks.push({ id, meaning, offset, size: end - offset, records });
  }

  *#runRows(chunk: InspectedChunk): Generator<ChunkRow> {
    let index = 0;
    let firstBit = 0;
    for (const run of ewahRuns(this.#bytes, chunk.offset, chunk.offset + chunk.size)) {
      const { offset, size, ...fields } = run;
      yield { index, offset, size, fields: { firstBit, ...fields } };
      index++;
      firstBit += 64 * (run.fillWords + run.literalWords);
    }
  }

  #entryRows(chunk: InspectedChunk): ChunkRow[] {
    return this.#entries.map(({ position, offset, base }, index, entries) => {
      const end = entries[index + 1]?.offset ?? chunk.offset + chunk.size;
      const storedBits = ewahRuns(this.#bytes, offset + ENTRY_HEAD_SIZE, end)
        .reduce((sum, { members }) => sum + members, 0);
      const fields = { position, xorWith: base < 0 ? "none" : base, storedBits };
      return { index, offset, size: end - offset, fields };
    });
  }
}

/**
 * Guesses a bitmap's hash function, which its header does not name. The checksum in the file's name
 * mostly shows it. Otherwise it is the one under which the first bit set fits in the file.
 */
function guessHash(path: string, bytes: Uint8Array): HashAlgorithm {
  const digits = /-([0-9a-f]{40}|[0-9a-f]{64})\.bitmap$/.exec(path)?.[1].length;
  if (digits !== undefined) return digits === 40 ? "sha1" : "sha256";
  const fitsAs = (hash: HashAlgorithm) =>
    8 * readUint32(bytes, FIXED_HEADER_SIZE + hashLength(hash) + 4) < bytes.length;
  return !fitsAs("sha1") && fitsAs("sha256") ? "sha256" : "sha1";
}
