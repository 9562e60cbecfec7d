// Opens a chunk file of any format.
import { checkOptions, oneOf, type OptionRules, rule, TASK_RULES } from "../core/arguments.ts";
import { toHex } from "../core/bytes.ts";
import { errorFromFinding, type Finding } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import type { PagedBytes } from "../core/paged_bytes.ts";
import { Task, type TaskOptions } from "../core/task.ts";
import { FileSource } from "../io/file_source.ts";
import { requireReadInFolder } from "../io/permissions.ts";
import {
  type ByteSource,
  memorySource,
  pageSource,
  readFully,
  readFullySync,
} from "../io/source.ts";
import { checkTrailer } from "../io/trailer.ts";
import { CheckedSource } from "./block_sums.ts";
import { type Chunk, SourceChunk } from "./chunk.ts";
import { blockSumsOf, type ChunkDescription, type ChunkFormat, type ChunkIdOf } from "./format.ts";
import { type Outline, readOutline, readOutlineSync } from "./outline.ts";

/** A chunk as its description types it: sure to be there if it is required. */
export type ChunkOf<Description extends ChunkDescription> = Description extends { required: true }
  ? Chunk<Description>
  : Chunk<Description> | undefined;

/** An open chunk file whose header and table of contents are sound. */
export interface ChunkFile<Format extends ChunkFormat = ChunkFormat> extends Disposable {
  /** The file's path, or the name of its source. */
  readonly name: string;
  /** The file's length in bytes. */
  readonly size: number;
  /** The header's fields. */
  readonly header: Readonly<Record<keyof Format["header"], number>>;
  /** The hash function of the trailer and of the file's IDs. */
  readonly hash: HashAlgorithm;
  /** Every chunk in file order, unknown ones included. */
  readonly chunks: readonly Chunk[];
  /** Gives the chunk with an ID, or `undefined` if it is optional and absent. */
  chunk<Id extends ChunkIdOf<Format>>(id: Id): ChunkOf<Format["chunks"][Id]>;
  /** Reads the checksum that the trailer states, in hex. */
  checksum(): Promise<string>;
  /**
   * Hashes the whole file. Gives a finding if the trailer differs, and one for the first block whose
   * own checksum does, in a format that has those.
   */
  verify(options?: TaskOptions): Promise<Finding[]>;
  /** Closes the file or source. */
  close(): void;
}

/** Options of {@linkcode openChunkFile}. */
export interface OpenChunkFileOptions {
  /** The hash function that the file must have, where the format does not fix it. */
  hash?: HashAlgorithm;
  /** The name that errors give for bytes or an open file. */
  name?: string;
}

const OPEN_RULES: OptionRules<OpenChunkFileOptions> = {
  hash: oneOf("sha1", "sha256"),
  // A name is only ever printed, so a URL serves too.
  name: rule("a string", (value) => typeof value === "string" || value instanceof URL),
};

/**
 * Opens a chunk file, reading its header and table of contents and nothing else. Throws a
 * `CorruptFileError` if they break the rules of the container or of the format.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { defineFormat, openChunkFile, writeChunkFile } from "@gitchunk/gitchunk/chunk";
 *
 * const counters = defineFormat({
 *   name: "counters",
 *   signature: "CNTR",
 *   hash: "sha256",
 *   header: { chunkCount: { size: 4, role: "chunkCount" } },
 *   chunks: { HITS: { meaning: "hits", required: true, record: { hits: "u32" } } },
 * });
 * const path = await Deno.makeTempFile();
 * await writeChunkFile(counters, path, { chunks: [{ id: "HITS", records: [{ hits: 7 }] }] });
 *
 * using file = await openChunkFile(counters, path);
 * assert.deepEqual(await file.chunk("HITS").record(0), { hits: 7 });
 * await Deno.remove(path);
 * ```
 *
 * @param format The format's description.
 * @param input A path, bytes, a file from `Deno.open` or another source. It is closed along with
 * the result, or at once if it is refused.
 * @param options What to expect, and what to call the input.
 * @returns The open file.
 */
export async function openChunkFile<Format extends ChunkFormat>(
  format: Format,
  input: string | Uint8Array | Deno.FsFile | ByteSource,
  options: OpenChunkFileOptions = {},
): Promise<ChunkFile<Format>> {
  const source = toSource(input, options?.name);
  try {
    // The check comes after opening, so that a refusal closes the input as every other one does.
    checkOptions("open the chunk file", options, OPEN_RULES);
    const file = new SourceChunkFile(
      format,
      source,
      await readOutline(format, source, options.hash),
    );
    // The header and the table had to be read before the blocks' checksums could be found.
    if (file.source !== source) {
      await readFully(file.source, new Uint8Array(file.chunks[0].offset), 0);
    }
    return file;
  } catch (error) {
    source.close?.();
    throw error;
  }
}

/** Like {@linkcode openChunkFile}, but synchronous, for the readers of the built-in formats. */
export function openChunkFileSync<Format extends ChunkFormat>(
  format: Format,
  input: string | Uint8Array | Deno.FsFile | ByteSource,
  options: OpenChunkFileOptions = {},
): SourceChunkFile<Format> {
  const source = toSource(input, options.name);
  try {
    return new SourceChunkFile(format, source, readOutlineSync(format, source, options.hash));
  } catch (error) {
    source.close?.();
    throw error;
  }
}

/** Makes a source of any input that a reader takes. */
function toSource(
  input: string | Uint8Array | Deno.FsFile | ByteSource,
  name?: string,
): ByteSource {
  if (typeof input === "string") {
    requireReadInFolder(input);
    return new FileSource(input);
  }
  if (input instanceof Uint8Array) return memorySource(input, name);
  return "readAt" in input ? input : new FileSource(name ?? "(open file)", { file: input });
}

/** A chunk file, with the synchronous access that the built-in formats need. */
export class SourceChunkFile<Format extends ChunkFormat> implements ChunkFile<Format> {
  readonly name: string;
  readonly size: number;
  readonly header: Readonly<Record<keyof Format["header"], number>>;
  readonly hash: HashAlgorithm;
  readonly chunks: readonly Chunk[];
  /** The file's bytes, checked against the blocks' checksums if the format has those. */
  readonly source: ByteSource;
  readonly #unchecked: ByteSource;

  constructor(format: Format, source: ByteSource, { header, extents, faults }: Outline) {
    if (header === undefined || faults.length > 0) throw errorFromFinding(faults[0]);
    this.name = source.name;
    this.size = source.size;
    this.header = header.fields as Record<keyof Format["header"], number>;
    this.hash = header.hash;
    const sums = blockSumsOf(format);
    this.source = sums ? new CheckedSource(source, extents, sums.blockSize) : source;
    this.#unchecked = source;
    this.chunks = extents.map((extent) =>
      new SourceChunk(this.source, extent, format.chunks[extent.id], header.hash)
    );
  }

  chunk<Id extends ChunkIdOf<Format>>(id: Id): ChunkOf<Format["chunks"][Id]> {
    return this.chunks.find((chunk) => chunk.id === id) as ChunkOf<Format["chunks"][Id]>;
  }

  /** Gives a chunk's bytes, to be read on demand. An absent chunk has none. */
  paged(id: ChunkIdOf<Format>): PagedBytes {
    const chunk = this.chunks.find((chunk) => chunk.id === id);
    return pageSource(this.source, chunk?.offset ?? 0, chunk?.size ?? 0);
  }

  async checksum(): Promise<string> {
    const trailer = new Uint8Array(hashLength(this.hash));
    return toHex(await readFully(this.source, trailer, this.size - trailer.length));
  }

  checksumSync(): string {
    const trailer = new Uint8Array(hashLength(this.hash));
    return toHex(readFullySync(this.source, trailer, this.size - trailer.length));
  }

  async verify(options: TaskOptions = {}): Promise<Finding[]> {
    checkOptions("verify the chunk file", options, TASK_RULES);
    const task = new Task(options);
    const faults = [
      await this.findDamagedBlock(task),
      await checkTrailer(this.#unchecked, this.hash, task),
    ];
    return faults.filter((fault) => fault !== undefined);
  }

  /** Gives a finding for the first block whose own checksum is wrong, in a format that has those. */
  async findDamagedBlock(task: Task): Promise<Finding | undefined> {
    return this.source instanceof CheckedSource ? await this.source.findDamage(task) : undefined;
  }

  close(): void {
    this.source.close?.();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
