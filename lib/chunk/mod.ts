/**
 * The container that Git's commit-graph and multi-pack-index share, for any format: describe one
 * with {@linkcode defineFormat}, write it with {@linkcode writeChunkFile} or
 * {@linkcode ChunkWriter}, and read it with {@linkcode openChunkFile}.
 *
 * @module
 */
export type { Code, OpenCode } from "../core/codes.ts";
export { CorruptFileError, type FileLocation, GitchunkError } from "../core/errors.ts";
export type { Finding } from "../core/finding.ts";
export type { HashAlgorithm } from "../core/hash.ts";
export type { Progress, TaskOptions } from "../core/task.ts";
export type { Sharing } from "../io/sharing.ts";
export type { ByteSource } from "../io/source.ts";
export type { Chunk } from "./chunk.ts";
export {
  type ChunkDescription,
  type ChunkFormat,
  type ChunkIdOf,
  type ChunkLayout,
  defineFormat,
  type FieldType,
  type HeaderField,
  type RecordDescription,
} from "./format.ts";
export { ID_CHUNKS, type IdChunks, idChunks, type IdLookup, lookUpIds } from "./id_chunks.ts";
export { type ChunkFileLock, lockChunkFile, type LockOptions } from "./lock.ts";
export {
  type ChunkFile,
  type ChunkOf,
  openChunkFile,
  type OpenChunkFileOptions,
} from "./reader.ts";
export type { FieldValue, RecordOf } from "./records.ts";
export {
  type ChunkFileContent,
  type DataChunk,
  type RecordChunk,
  writeChunkFile,
} from "./write_file.ts";
export { type ChunkData, type ChunkPlan, type ChunkWriteOptions, ChunkWriter } from "./writer.ts";
