import { concatBytes, toHex } from "../core/bytes.ts";
import { type HashAlgorithm, Hasher } from "../core/hash.ts";
import { BlockSummer } from "./block_sums.ts";
import { blockSumsOf, type ChunkFormat, hashFor, isTag } from "./format.ts";
import { encodeHeader, planHeader } from "./header.ts";
import { checkChunks, encodeTable, type Extent, planTable } from "./table.ts";

/** A chunk's content: bytes, or pieces of them from a generator or a `ReadableStream`. */
export type ChunkData = Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** What a writer needs to know besides the chunks. */
export interface ChunkWriteOptions<Format extends ChunkFormat = ChunkFormat> {
  /** The hash function, where the format does not fix it. The default is SHA-1. */
  hash?: HashAlgorithm;
  /** The header's fields. One that is left out gets its first allowed value, or else 0. */
  header?: Partial<Record<keyof Format["header"], number>>;
  /** Stops the write and aborts the destination. */
  signal?: AbortSignal;
}

/** The plan of a file: its header, and its chunks in order with their exact sizes. */
export interface ChunkPlan<Format extends ChunkFormat = ChunkFormat>
  extends ChunkWriteOptions<Format> {
  /** The chunks. IDs that the format does not describe are allowed. */
  chunks: readonly { readonly id: string; readonly size: number }[];
}

/**
 * Streams a chunk file to a destination, with back-pressure and in constant memory. A chunk that
 * comes out of order, or gets a byte more or less than planned, fails the write and aborts the
 * destination. Pieces reach the destination as they are, not as copies.
 *
 * @example
 * ```ts
 * import { ChunkWriter, defineFormat } from "@gitchunk/gitchunk/chunk";
 *
 * const notes = defineFormat({
 *   name: "notes",
 *   signature: "NOTE",
 *   hash: "sha1",
 *   header: { chunkCount: { size: 4, role: "chunkCount" } },
 *   chunks: { TEXT: { meaning: "the text", required: true } },
 * });
 * const text = new Blob(["Hello"]);
 * const destination = new WritableStream<Uint8Array>();
 *
 * const writer = new ChunkWriter(notes, destination, { chunks: [{ id: "TEXT", size: text.size }] });
 * await text.stream().pipeTo(writer.chunk("TEXT"));
 * const checksum = await writer.finish();
 * ```
 */
export class ChunkWriter<Format extends ChunkFormat = ChunkFormat> {
  readonly #destination: WritableStreamDefaultWriter<Uint8Array>;
  /** The chunks that the caller writes. */
  readonly #extents: readonly Extent[];
  readonly #summer: BlockSummer | undefined;
  readonly #hasher: Hasher;
  readonly #signal: AbortSignal | undefined;
  /** The header and table, until they are sent. */
  #front: Uint8Array | undefined;
  /** The index in `#extents` of the chunk under way. */
  #current = 0;
  /** The bytes that the chunk under way has been given. */
  #written = 0;
  #failure: { reason: unknown } | undefined;

  /**
   * Checks the plan against the format and locks the destination. A plan that is refused throws,
   * and leaves the destination untouched.
   *
   * @param format The format's description.
   * @param destination Where the bytes go. It is closed by `finish`.
   * @param plan The header's fields, and the chunks' IDs and sizes.
   */
  constructor(format: Format, destination: WritableStream<Uint8Array>, plan: ChunkPlan<Format>) {
    const sums = blockSumsOf(format);
    checkDeclarations(plan.chunks, sums?.id);
    const extents = planTable(format, plan.chunks);
    const header = planHeader(format, {
      fields: (plan.header ?? {}) as Record<string, number>,
      hash: hashFor(format, plan.hash),
      chunkCount: extents.length,
    });
    this.#extents = extents.slice(0, plan.chunks.length);
    this.#summer = sums && new BlockSummer(sums.blockSize);
    const [fault] = checkChunks(format, header, { file: format.name, extents });
    if (fault !== undefined) throw chunkError(fault.chunk!, fault.message);
    this.#front = concatBytes([encodeHeader(format, header), encodeTable(format, extents)]);
    this.#hasher = new Hasher(header.hash);
    this.#signal = plan.signal;
    this.#destination = destination.getWriter();
  }

  /**
   * Gives a chunk as a stream. Closing it ends the chunk, and aborting it fails the whole write.
   *
   * @param id The chunk's ID.
   * @returns The stream that takes the chunk's bytes.
   */
  chunk(id: string): WritableStream<Uint8Array> {
    return new WritableStream({
      write: (piece) => this.#guard(() => this.#append(id, piece)),
      close: () => this.#guard(() => this.#endChunk(id)),
      abort: (reason) => this.abort(reason),
    });
  }

  /**
   * Writes a whole chunk.
   *
   * @param id The chunk's ID.
   * @param data Its content.
   */
  write(id: string, data: ChunkData): Promise<void> {
    return this.#guard(async () => {
      for await (const piece of piecesOf(data)) await this.#append(id, piece);
      this.#endChunk(id);
    });
  }

  /**
   * Writes the blocks' checksums if the format has them, then the trailer, and closes the destination.
   *
   * @returns The file's checksum, in hex.
   */
  finish(): Promise<string> {
    return this.#guard(async () => {
      const unfinished = this.#extents[this.#current];
      if (unfinished !== undefined) throw chunkError(unfinished.id, "it was planned but not ended");
      // In a file whose chunks are all empty, nothing has sent the header and the table yet.
      await this.#send(new Uint8Array(0));
      if (this.#summer !== undefined) await this.#send(this.#summer.encode());
      const checksum = await this.#hasher.digest();
      const hex = toHex(checksum);
      await this.#destination.write(checksum);
      await this.#destination.close();
      return hex;
    });
  }

  /**
   * Fails the write and aborts the destination.
   *
   * @param reason What the destination is told, and what later calls throw. The default is an
   * `AbortError`.
   */
  async abort(reason?: unknown): Promise<void> {
    reason ??= new DOMException("Cannot write the chunk file: the write was aborted", "AbortError");
    this.#failure ??= { reason };
    // The first failure is the one to report, not a second one in the destination.
    await this.#destination.abort(reason).catch(() => {});
  }

  /** Runs a step of the write. If it fails, the whole write does, and so does every later step. */
  async #guard<T>(step: () => T | Promise<T>): Promise<T> {
    if (this.#failure !== undefined) throw this.#failure.reason;
    try {
      return await step();
    } catch (error) {
      await this.abort(error);
      throw error;
    }
  }

  #append(id: string, piece: Uint8Array): Promise<void> {
    const { size } = this.#expect(id);
    if (!(piece instanceof Uint8Array)) {
      throw new TypeError(`Cannot write chunk "${id}": a piece is not a Uint8Array`);
    }
    this.#written += piece.length;
    if (this.#written > size) {
      throw chunkError(id, `got at least ${this.#written} bytes, expected ${size}`);
    }
    return this.#send(piece);
  }

  #endChunk(id: string): void {
    const { size } = this.#expect(id);
    if (this.#written < size) throw chunkError(id, `got ${this.#written} bytes, expected ${size}`);
    this.#current++;
    this.#written = 0;
  }

  /** Returns the extent of the chunk under way. Throws unless that is the one with this ID. */
  #expect(id: string): Extent {
    const extent = this.#extents[this.#current];
    if (extent?.id === id) return extent;
    throw chunkError(
      id,
      extent ? `chunk "${extent.id}" comes next` : "no further chunk is planned",
    );
  }

  /** Hashes and writes a piece, after the header and the table if it is the first. */
  async #send(piece: Uint8Array): Promise<void> {
    this.#signal?.throwIfAborted();
    const pieces = this.#front === undefined ? [piece] : [this.#front, piece];
    this.#front = undefined;
    for (const bytes of pieces) {
      this.#hasher.update(bytes);
      this.#summer?.update(bytes);
      if (bytes.length > 0) await this.#destination.write(bytes);
    }
  }
}

/** Gives a chunk's content as pieces, in whichever form it came. */
export function piecesOf(data: ChunkData): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  return data instanceof Uint8Array ? [data] : data;
}

/** Throws unless each planned chunk has a valid ID of its own and a valid size. */
function checkDeclarations(chunks: ChunkPlan["chunks"], sumsId: string | undefined): void {
  const seen = new Set<string>();
  for (const { id, size } of chunks) {
    if (!isTag(id)) throw chunkError(id, "its ID is not four printable ASCII characters");
    if (id === sumsId) throw chunkError(id, "the writer adds it by itself");
    if (seen.has(id)) throw chunkError(id, "it is planned twice");
    if (!Number.isSafeInteger(size) || size < 0) throw chunkError(id, `its size is ${size}`);
    seen.add(id);
  }
}

function chunkError(id: string, cause: string): RangeError {
  return new RangeError(`Cannot write chunk "${id}": ${cause}`);
}
