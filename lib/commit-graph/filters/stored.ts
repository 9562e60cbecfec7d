import type { Chunk } from "../../chunk/chunk.ts";
import type { SourceChunkFile } from "../../chunk/reader.ts";
import { readUint32 } from "../../core/bytes.ts";
import { corruption } from "../../core/errors.ts";
import type { PagedBytes } from "../../core/paged_bytes.ts";
import type { LayerPosition } from "../../layers/chain.ts";
import { type CommitGraphFormat, FILTER_HEADER_SIZE } from "../format.ts";
import { type FilterSettings, isUsable, type PathKey } from "./bloom.ts";

/** The changed-path filters of one commit-graph file, by the commits' positions in that file. */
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
    const indexChunk = file.chunk("BIDX");
    const dataChunk = file.chunk("BDAT");
    if (indexChunk === undefined || dataChunk === undefined) return undefined;
    return new LayerFilters(file, indexChunk, dataChunk);
  }

  private constructor(
    file: SourceChunkFile<CommitGraphFormat>,
    indexChunk: Chunk,
    dataChunk: Chunk,
  ) {
    const header = dataChunk.bytesSync(0, FILTER_HEADER_SIZE);
    const [version, hashCount, bitsPerEntry] = [0, 4, 8].map((at) => readUint32(header, at));
    this.settings = { version, hashCount, bitsPerEntry };
    this.isUsable = isUsable(this.settings);
    this.indexChunk = indexChunk;
    this.dataChunk = dataChunk;
    this.#ends = file.paged("BIDX");
    this.#data = file.paged("BDAT");
  }

  /**
   * Where a filter starts in BDAT. For the position after the last, it is where the filters end.
   */
  startOf(position: LayerPosition): number {
    return FILTER_HEADER_SIZE + (position === 0 ? 0 : this.#ends.uint32(4 * position - 4));
  }

  /** A filter's length in bytes, which is 0 if it was not computed. */
  lengthOf(position: LayerPosition): number {
    const start = this.startOf(position);
    const end = this.startOf(position + 1);
    const { size } = this.dataChunk;
    if (start <= end && end <= size) return end - start;
    const reason = `a filter runs from ${start} to ${end} in the ${size} bytes of chunk "BDAT"`;
    throw corruption("filter-offset", this.indexChunk.locate(4 * position), reason);
  }

  /** A view of a filter. */
  bytesOf(position: LayerPosition): Uint8Array {
    const length = this.lengthOf(position);
    const start = this.startOf(position);
    return this.#data.load(start, length).subarray(start, start + length);
  }

  /** Tells whether a commit's filter may have a path. Only `false` is certain. */
  mightContain(position: LayerPosition, key: PathKey): boolean {
    const length = this.lengthOf(position);
    const start = this.startOf(position);
    return key.mightBeIn(this.#data.load(start, length), start, length, this.settings);
  }
}
