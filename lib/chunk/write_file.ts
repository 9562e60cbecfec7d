import { dirname, resolve } from "../io/paths.ts";
import { requireRead, requireWrite } from "../io/permissions.ts";
import { StagedFile } from "../io/staged_file.ts";
import { type ChunkFormat, type ChunkIdOf, hashFor } from "./format.ts";
import { encodeRecords, type RecordOf } from "./records.ts";
import { Spool } from "./spool.ts";
import { type ChunkData, type ChunkWriteOptions, ChunkWriter } from "./writer.ts";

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
}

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
 * is locked as Git locks files and replaced whole or not at all.
 * @param content The header's fields and the chunks.
 * @returns The file's checksum, in hex.
 */
export async function writeChunkFile<Format extends ChunkFormat>(
  format: Format,
  destination: WritableStream<Uint8Array> | string,
  content: ChunkFileContent<Format>,
): Promise<string> {
  if (typeof destination !== "string") return await writeToStream(format, destination, content);
  const path = resolve(destination);
  requireWrite(dirname(path));
  requireRead(dirname(path));
  using lock = StagedFile.lock(path, { mode: 0o666, sharing: undefined });
  const checksum = await writeToStream(format, lock.stream(), content);
  lock.commit(path);
  return checksum;
}

async function writeToStream<Format extends ChunkFormat>(
  format: Format,
  destination: WritableStream<Uint8Array>,
  content: ChunkFileContent<Format>,
): Promise<string> {
  using spools = new DisposableStack();
  try {
    const hash = hashFor(format, content.hash);
    const chunks: Required<DataChunk>[] = [];
    for (const chunk of content.chunks) {
      const { id } = chunk;
      const data = "data" in chunk ? chunk.data : encodeRecords(format, hash, chunk);
      const size = "size" in chunk ? chunk.size : undefined;
      if (data instanceof Uint8Array) chunks.push({ id, data, size: size ?? data.length });
      else if (size !== undefined) chunks.push({ id, data, size });
      else {
        const spool = spools.use(new Spool(content.spoolDirectory));
        await spool.fill(data, content.signal);
        chunks.push({ id, data: spool, size: spool.size });
      }
    }
    const writer = new ChunkWriter(format, destination, { ...content, chunks });
    for (const { id, data } of chunks) await writer.write(id, data);
    return await writer.finish();
  } catch (error) {
    // Once a writer holds the destination, it does the aborting.
    if (!destination.locked) await destination.abort(error).catch(() => {});
    throw error;
  }
}
