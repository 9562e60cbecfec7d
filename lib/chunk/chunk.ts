// One chunk of an open file, with reads that cannot leave it.
import { corruption, type FileLocation } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { type ByteSource, readFully, readFullySync } from "../io/source.ts";
import { type ChunkDescription, recordSize } from "./format.ts";
import { type RecordDecoder, recordDecoder, type RecordOf } from "./records.ts";
import type { Extent } from "./table.ts";

const STREAM_PIECE_SIZE = 2 ** 16;

/** One chunk of an open file. A read that would leave it throws a `CorruptFileError`. */
export interface Chunk<Description extends ChunkDescription = ChunkDescription> {
  /** The chunk's ID: four characters, or hex such as `0x00ff0001` if they are not printable. */
  readonly id: string;
  /** Where the chunk starts in the file. */
  readonly offset: number;
  /** The chunk's length in bytes. */
  readonly size: number;
  /** The number of records in the chunk, or of bytes if it has no records. */
  readonly count: number;
  /** Reads `length` bytes from `start`; by default, all that follow. */
  bytes(start?: number, length?: number): Promise<Uint8Array>;
  /** Like `bytes`, for files, memory and other synchronous sources. */
  bytesSync(start?: number, length?: number): Uint8Array;
  /** Like `bytesSync`, but fills an array that the caller owns. */
  readInto(target: Uint8Array, start: number): Uint8Array;
  /** Reads and decodes one record. */
  record(index: number): Promise<RecordOf<Description>>;
  /** Like `record`, for files, memory and other synchronous sources. */
  recordSync(index: number): RecordOf<Description>;
  /** Streams the chunk, reading no more than is asked for. */
  stream(): ReadableStream<Uint8Array>;
  /**
   * Gives the location in the file of the byte that is `start` bytes into the chunk, for an error.
   */
  locate(start?: number): FileLocation;
}

/** A chunk that is read from a {@linkcode ByteSource}. */
export class SourceChunk<Description extends ChunkDescription> implements Chunk<Description> {
  readonly id: string;
  readonly offset: number;
  readonly size: number;
  readonly count: number;
  readonly #source: ByteSource;
  readonly #description: Description | undefined;
  readonly #hash: HashAlgorithm;
  #decoder: RecordDecoder<Description> | undefined;
  /** Holds the last record, since making an array costs more than decoding one does. */
  #recordBytes: Uint8Array | undefined;

  constructor(
    source: ByteSource,
    extent: Extent,
    description: Description | undefined,
    hash: HashAlgorithm,
  ) {
    this.id = extent.id;
    this.offset = extent.offset;
    this.size = extent.size;
    this.count = Math.floor(this.size / recordSize(description, hash));
    this.#source = source;
    this.#description = description;
    this.#hash = hash;
  }

  async bytes(start = 0, length: number = this.size - start): Promise<Uint8Array> {
    this.#checkBounds(start, length);
    return await readFully(this.#source, new Uint8Array(length), this.offset + start);
  }

  bytesSync(start = 0, length: number = this.size - start): Uint8Array {
    this.#checkBounds(start, length);
    return this.readInto(new Uint8Array(length), start);
  }

  readInto(target: Uint8Array, start: number): Uint8Array {
    this.#checkBounds(start, target.length);
    return readFullySync(this.#source, target, this.offset + start);
  }

  async record(index: number): Promise<RecordOf<Description>> {
    const { size, decode } = this.#requireRecords();
    return decode(await this.bytes(index * size, size));
  }

  recordSync(index: number): RecordOf<Description> {
    const { size, decode } = this.#requireRecords();
    this.#recordBytes ??= new Uint8Array(size);
    return decode(this.readInto(this.#recordBytes, index * size));
  }

  stream(): ReadableStream<Uint8Array> {
    let start = 0;
    return new ReadableStream({
      pull: async (controller) => {
        if (start === this.size) return controller.close();
        const piece = await this.bytes(start, Math.min(STREAM_PIECE_SIZE, this.size - start));
        start += piece.length;
        controller.enqueue(piece);
      },
    }, { highWaterMark: 0 });
  }

  locate(start = 0): FileLocation {
    return { file: this.#source.name, chunk: this.id, offset: this.offset + start };
  }

  #requireRecords(): RecordDecoder<Description> {
    if (this.#description?.record === undefined) {
      throw new TypeError(`Cannot decode chunk "${this.id}": its format describes no record`);
    }
    this.#decoder ??= recordDecoder(this.#description, this.#hash);
    return this.#decoder;
  }

  #checkBounds(start: number, length: number): void {
    const areIntegers = Number.isInteger(start) && Number.isInteger(length);
    if (areIntegers && start >= 0 && length >= 0 && start + length <= this.size) return;
    const reason = `${length} bytes at ${start} lie outside the chunk's ${this.size} bytes`;
    throw corruption("out-of-bounds", this.locate(), reason);
  }
}
