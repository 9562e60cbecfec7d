// Writes a whole chunk file in one call, from records, bytes or streams.
import {
  checkOptions,
  Expect,
  oneOf,
  type OptionRules,
  rule,
  TASK_RULES,
} from "../core/arguments.ts";
import { type Progress, Task } from "../core/task.ts";
import { type ChunkFormat, type ChunkIdOf, hashFor } from "./format.ts";
import { type ChunkFileLock, isLock, lockChunkFile, takeStagedFile } from "./lock.ts";
import { encodeRecords, type RecordOf } from "./records.ts";
import { Spool } from "./spool.ts";
import { type ChunkData, type ChunkWriteOptions, ChunkWriter, piecesOf } from "./writer.ts";

/** A chunk given as bytes. */
export interface DataChunk {
  /** The chunk's ID. */
  readonly id: string;
  /** Its content. */
  readonly data: ChunkData;
  /** Its length in bytes. Pieces that come without it are spooled first. */
  readonly size?: number;
}

/** A chunk given as the records that its format describes. */
export type RecordChunk<Format extends ChunkFormat> = {
  [Id in ChunkIdOf<Format>]: {
    readonly id: Id;
    readonly records: readonly RecordOf<Format["chunks"][Id]>[];
  };
}[ChunkIdOf<Format>];

/** The content of a file for {@linkcode writeChunkFile}. */
export interface ChunkFileContent<Format extends ChunkFormat> extends ChunkWriteOptions<Format> {
  /** The chunks, in order. */
  chunks: readonly (DataChunk | RecordChunk<Format>)[];
  /** A folder for spooling chunks of unknown size. Without it, they are held in memory. */
  spoolDirectory?: string;
  /** Is told how many bytes of the chunks have been spooled, and then how many written. */
  onProgress?: (progress: Progress) => void;
}

const CONTENT_RULES: OptionRules<ChunkFileContent<ChunkFormat>> = {
  ...TASK_RULES,
  hash: oneOf("sha1", "sha256"),
  header: Expect.object,
  chunks: rule("an array", (value) => typeof value === "object" && Symbol.iterator in value!),
  spoolDirectory: Expect.string,
};

/**
 * Writes a whole chunk file.
 *
 * @example
 * ```ts
 * import { defineFormat, writeChunkFile } from "@gitchunk/gitchunk/chunk";
 *
 * const archive = defineFormat({
 *   name: "archive",
 *   signature: "ARCH",
 *   hash: "sha256",
 *   header: { chunkCount: { size: 4, role: "chunkCount" } },
 *   chunks: { GZIP: { meaning: "compressed text" } },
 * });
 * const ofUnknownSize = new Blob(["Hello"]).stream().pipeThrough(new CompressionStream("gzip"));
 * const checksum = await writeChunkFile(archive, new WritableStream(), {
 *   chunks: [{ id: "GZIP", data: ofUnknownSize }],
 * });
 * ```
 *
 * @param format The format's description.
 * @param destination A stream, which is closed on success and aborted on failure; or a path, which
 * is locked as Git locks files and replaced whole or not at all; or a lock that is already held on
 * a path, which is released.
 * @param content The header's fields, the chunks, and the options of a long call.
 * @returns The file's checksum, in hex.
 */
export async function writeChunkFile<Format extends ChunkFormat>(
  format: Format,
  destination: WritableStream<Uint8Array> | string | ChunkFileLock,
  content: ChunkFileContent<Format>,
): Promise<string> {
  if (typeof destination === "string" || isLock(destination)) {
    return await writeToPath(format, destination, content);
  }
  try {
    checkContent(content);
    return await writeToStream(format, destination, content);
  } catch (error) {
    // Once a writer holds the destination, it does the aborting.
    if (!destination.locked) await destination.abort(error).catch(() => {});
    throw error;
  }
}

function checkContent<Format extends ChunkFormat>(content: ChunkFileContent<Format>): void {
  checkOptions<ChunkFileContent<Format>>("write the chunk file", content, CONTENT_RULES);
  if (!content.chunks) throw new TypeError('Cannot write the chunk file: "chunks" is missing');
}

async function writeToPath<Format extends ChunkFormat>(
  format: Format,
  destination: string | ChunkFileLock,
  content: ChunkFileContent<Format>,
): Promise<string> {
  checkContent(content);
  const lock = typeof destination === "string" ? lockChunkFile(destination) : destination;
  using staged = takeStagedFile(lock);
  const checksum = await writeToStream(format, staged.stream(), content);
  staged.commit(lock.path);
  return checksum;
}

async function writeToStream<Format extends ChunkFormat>(
  format: Format,
  destination: WritableStream<Uint8Array>,
  content: ChunkFileContent<Format>,
): Promise<string> {
  const task = new Task(content);
  using spools = new DisposableStack();
  const chunks = await withSizes(format, content, spools, task);

  const writer = new ChunkWriter(format, destination, { ...content, chunks });
  try {
    task.begin("Writing chunks", chunks.reduce((total, { size }) => total + size, 0));
    for (const { id, data } of chunks) await writer.write(id, counted(data, task));
    task.end();
  } catch (error) {
    await writer.abort(error);
    throw error;
  }
  return await writer.finish();
}

/** Gives every chunk as data of a known size, encoding records and spooling where it has to. */
async function withSizes<Format extends ChunkFormat>(
  format: Format,
  content: ChunkFileContent<Format>,
  spools: DisposableStack,
  task: Task,
): Promise<Required<DataChunk>[]> {
  const hash = hashFor(format, content.hash);
  const chunks: Required<DataChunk>[] = [];
  for (const chunk of content.chunks) {
    const { id } = chunk;
    const data = "data" in chunk ? chunk.data : await task.run(encodeRecords(format, hash, chunk));
    const size = "size" in chunk ? chunk.size : undefined;
    if (data instanceof Uint8Array) {
      chunks.push({ id, data, size: size ?? data.length });
    } else if (size !== undefined) {
      chunks.push({ id, data, size });
    } else {
      const spool = spools.use(new Spool(content.spoolDirectory));
      task.begin(`Spooling chunk ${id}`);
      await spool.fill(counted(data, task), content.signal);
      task.end();
      chunks.push({ id, data: spool, size: spool.size });
    }
  }
  return chunks;
}

/** Yields a chunk's pieces, counting their bytes as progress. */
async function* counted(data: ChunkData, task: Task): AsyncGenerator<Uint8Array> {
  for await (const piece of piecesOf(data)) {
    // The destination may detach the piece, so it is counted first. The writer refuses a bad one.
    const isPauseDue = task.tick(piece?.length);
    yield piece;
    if (isPauseDue) await task.pause();
  }
}
