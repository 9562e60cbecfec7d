import type { Chunk } from "../../chunk/chunk.ts";
import type { SourceChunkFile } from "../../chunk/reader.ts";
import { readUint32 } from "../../core/bytes.ts";
import { corruption } from "../../core/errors.ts";
import type { PagedBytes } from "../../core/paged_bytes.ts";
import type { LayerPosition } from "../../layers/chain.ts";
import { type CommitGraphFormat, FILTER_HEADER_SIZE } from "../format.ts";
import { type FilterSettings, isUsable, type PathKey } from "./bloom.ts";

/** The changed-path filters of one commit-graph file. An index is a commit's rank in that file. */
export class LayerFilters {
  readonly settings: FilterSettings;
  /** Whether the settings are ones that we know. */
  readonly isUsable: boolean;
  readonly indexChunk: Chunk;
  readonly dataChunk: Chunk;
  readonly #ends: PagedBytes;
  readonly #data: PagedBytes;

  /** The filters of a file, if it has both of their chunks. */
  static of(file: SourceChunkFile<CommitGraphFormat>): LayerFilters | undefined {
    const index = file.chunk("BIDX");
    const data = file.chunk("BDAT");
    return index && data && new LayerFilters(file, index, data);
  }

  private constructor(file: SourceChunkFile<CommitGraphFormat>, index: Chunk, data: Chunk) {
    const header = data.bytesSync(0, FILTER_HEADER_SIZE);
    const [version, hashCount, bitsPerEntry] = [0, 4, 8].map((at) => readUint32(header, at));
    this.settings = { version, hashCount, bitsPerEntry };
    this.isUsable = isUsable(this.settings);
    this.indexChunk = index;
    this.dataChunk = data;
    this.#ends = file.paged("BIDX");
    this.#data = file.paged("BDAT");
  }

  /** Where a filter starts in BDAT. The one past the last starts where they end. */
  startOf(index: LayerPosition): number {
    return FILTER_HEADER_SIZE + (index === 0 ? 0 : this.#ends.uint32(4 * index - 4));
  }

  /** A filter's length in bytes, which is 0 if it was not computed. */
  lengthOf(index: LayerPosition): number {
    const start = this.startOf(index);
    const end = this.startOf(index + 1);
    const { size } = this.dataChunk;
    if (start <= end && end <= size) return end - start;
    const reason = `a filter runs from ${start} to ${end} in the ${size} bytes of chunk "BDAT"`;
    throw corruption("filter-offset", this.indexChunk.locate(4 * index), reason);
  }

  /** A view of a filter. */
  bytesOf(index: LayerPosition): Uint8Array {
    const length = this.lengthOf(index);
    const start = this.startOf(index);
    return this.#data.load(start, length).subarray(start, start + length);
  }

  /** False if a filter proves that its commit did not change a path. */
  mightContain(index: LayerPosition, key: PathKey): boolean {
    const length = this.lengthOf(index);
    const start = this.startOf(index);
    return key.mightBeIn(this.#data.load(start, length), start, length, this.settings);
  }
}
