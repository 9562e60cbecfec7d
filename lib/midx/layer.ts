import { openIdTable } from "../chunk/id_chunks.ts";
import { openChunkFileSync, type SourceChunkFile } from "../chunk/reader.ts";
import { readUint64 } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { type CorruptFileError, corruption } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { IdTable } from "../core/id_table.ts";
import type { PagedBytes } from "../core/paged_bytes.ts";
import type { ByteSource } from "../io/source.ts";
import type { Layer, LayerPosition } from "../layers/chain.ts";
import { LARGE_OFFSET_FLAG } from "../objects/pack/index.ts";
import {
  CHUNK_ALIGNMENT,
  companionPath,
  MULTI_PACK_INDEX_FORMAT,
  type MultiPackIndexFormat,
  OFFSET_FIELD,
  PACK_FIELD,
  PAIR_SIZE,
} from "./format.ts";
import { decodePackNames } from "./pack_names.ts";

/** One multi-pack-index file, read on demand. Its positions and pack numbers are its own. */
export class MidxLayer implements Layer {
  readonly file: SourceChunkFile<MultiPackIndexFormat>;
  /** The checksum that the trailer states. */
  readonly checksum: string;
  readonly packNames: readonly string[];
  readonly ids: IdTable;
  readonly count: number;
  readonly #objectOffsets: PagedBytes;
  readonly #largeOffsets: PagedBytes | undefined;

  /**
   * Opens a path, or takes over a source. It needs no repository. Damage throws a
   * `CorruptFileError`.
   */
  constructor(input: string | ByteSource, hash?: HashAlgorithm) {
    const file = openChunkFileSync(MULTI_PACK_INDEX_FORMAT, input, { hash });
    this.file = file;
    try {
      checkAlignment(file);
      const { packCount, version } = file.header;
      this.packNames = decodePackNames(file.chunk("PNAM"), packCount, version === 1);
      this.ids = openIdTable(file);
      this.count = this.ids.count;
      this.checksum = file.checksumSync();
      this.#objectOffsets = file.paged("OOFF");
      this.#largeOffsets = file.chunk("LOFF") === undefined ? undefined : file.paged("LOFF");
    } catch (error) {
      file.close();
      throw error;
    }
  }

  get path(): string {
    return this.file.name;
  }

  get bitmapPath(): string {
    return companionPath(this.path, this.checksum, "bitmap");
  }

  /** The number of the pack that holds the object at a position. */
  packAt(position: LayerPosition): number {
    return this.checkPack(this.#objectOffsets.uint32(position * PAIR_SIZE), position);
  }

  /** Where in its pack the object at a position starts. */
  offsetAt(position: LayerPosition): number {
    return this.expandOffset(
      this.#objectOffsets.uint32(position * PAIR_SIZE + OFFSET_FIELD),
      position,
    );
  }

  /** Returns the pack number that OOFF has for a position, or throws if no such pack is listed. */
  checkPack(stored: number, position: LayerPosition): number {
    if (stored < this.packNames.length) return stored;
    const reason = `is in pack number ${stored}, but ${this.packNames.length} packs are listed`;
    throw this.#corrupt("pack-number", position, PACK_FIELD, reason);
  }

  /**
   * Turns the value that OOFF has for a position into an offset, through LOFF if it points there.
   */
  expandOffset(stored: number, position: LayerPosition): number {
    const large = this.#largeOffsets;
    if (stored < LARGE_OFFSET_FLAG || large === undefined) return stored;
    const row = stored - LARGE_OFFSET_FLAG;
    const rows = large.bytes.length / PAIR_SIZE;
    if (row < rows) return readUint64(large.load(row * PAIR_SIZE, PAIR_SIZE), row * PAIR_SIZE);
    const reason = `refers to row ${row} of ${rows} in "LOFF"`;
    throw this.#corrupt("large-offset", position, OFFSET_FIELD, reason);
  }

  [Symbol.dispose](): void {
    this.file.close();
  }

  #corrupt(code: Code, position: LayerPosition, field: number, reason: string): CorruptFileError {
    const location = this.file.chunk("OOFF").locate(position * PAIR_SIZE + field);
    return corruption(code, location, `object ${this.ids.hexAt(position)} ${reason}`);
  }
}

/** Throws if a chunk starts where Git would refuse it. */
function checkAlignment({ chunks }: SourceChunkFile<MultiPackIndexFormat>): void {
  const chunk = chunks.find(({ offset }) => offset % CHUNK_ALIGNMENT !== 0);
  if (chunk === undefined) return;
  const reason = `the chunk does not start at a multiple of ${CHUNK_ALIGNMENT} bytes`;
  throw corruption("chunk-alignment", chunk.locate(), reason);
}
