// The description of a chunk file format, its checks, and the sizes that follow from it.
// https://git-scm.com/docs/gitformat-chunk/2.55.0
import { type HashAlgorithm, hashLength } from "../core/hash.ts";

/** A big-endian number in a format's header. */
export interface HeaderField {
  /** Its width in bytes. */
  readonly size: 1 | 2 | 4;
  /**
   * Marks a field that the core fills in and reads: the hash function (1 for SHA-1, 2 for SHA-256)
   * or the number of chunks.
   */
  readonly role?: "hash" | "chunkCount";
  /** The values that the field may have. A writer that is given none writes the first. */
  readonly allowed?: readonly number[];
}

/** A field of a record: a big-endian unsigned number, or an object ID or other hash. */
export type FieldType = "u8" | "u16" | "u32" | "u64" | "id";

/** A record's fields, in the order that they are stored. */
export type RecordDescription = Readonly<Record<string, FieldType>>;

/** What is known of a file once its header and table of contents are read or planned. */
export interface ChunkLayout {
  /** The header's fields by name. */
  readonly header: Readonly<Record<string, number>>;
  /** The length in bytes of the file's hashes. */
  readonly hashLength: number;
  /**
   * Gives the number of records in a chunk, or of bytes if it has no records; 0 if it is absent.
   */
  count(id: string): number;
}

/** One kind of chunk. */
export interface ChunkDescription {
  /** What the chunk holds, in a few words. */
  readonly meaning: string;
  /** Whether a file without the chunk is damaged. */
  readonly required?: boolean;
  /** The fields of the records that make up the chunk. Without it, the chunk is plain bytes. */
  readonly record?: RecordDescription;
  /**
   * The number of records, or of plain bytes, that the chunk must have. A string is the ID of a
   * chunk that has as many, or the name of a header field that gives the number.
   */
  readonly count?: number | string | ((layout: ChunkLayout) => number);
  /**
   * Marks a chunk that the core writes, last in the file: a CRC-32 of each block of this many bytes
   * before it. Every read is then checked against it. The chunk must be `required`.
   */
  readonly checksBlocksOf?: number;
}

/** The description of a chunk file format. It drives the checks of the reader and the writer. */
export interface ChunkFormat {
  /** The format's name, for messages. */
  readonly name: string;
  /** The four ASCII characters that a file starts with. */
  readonly signature: string;
  /** The fields after the signature, in order. One has the role `chunkCount`. */
  readonly header: Readonly<Record<string, HeaderField>>;
  /** The trailer's hash function, for a format with no header field of the role `hash`. */
  readonly hash?: HashAlgorithm;
  /** The known chunks by ID. A file may hold others too. */
  readonly chunks: Readonly<Record<string, ChunkDescription>>;
}

/** The IDs of the chunks that a format describes. */
export type ChunkIdOf<Format extends ChunkFormat> = keyof Format["chunks"] & string;

/** The length in bytes of a signature, and of a chunk ID. */
export const TAG_SIZE = 4;

/** The length in bytes of the longest block that can have a checksum of its own. */
const MAX_BLOCK_SIZE = 2 ** 20;

/** The length in bytes of each type of number. */
const NUMBER_SIZES = { u8: 1, u16: 2, u32: 4, u64: 8 } as const;

/**
 * Checks a format's description, and keeps its exact type for the reader and the writer.
 *
 * @example
 * ```ts
 * import { defineFormat } from "@gitchunk/gitchunk/chunk";
 *
 * const scores = defineFormat({
 *   name: "scores",
 *   signature: "SCOR",
 *   header: {
 *     version: { size: 1, allowed: [1] },
 *     hashVersion: { size: 1, role: "hash" },
 *     chunkCount: { size: 2, role: "chunkCount" },
 *   },
 *   chunks: {
 *     OIDL: { meaning: "object IDs", required: true, record: { id: "id" } },
 *     SCOR: { meaning: "scores", record: { score: "u32" }, count: "OIDL" },
 *   },
 * });
 * ```
 *
 * @param format The description.
 * @returns The same description.
 */
export function defineFormat<const Format extends ChunkFormat>(format: Format): Format {
  const fault = descriptionFault(format);
  if (fault !== undefined) throw new TypeError(`Cannot define format "${format.name}": ${fault}`);
  return format;
}

/**
 * Says what is wrong with a description, if anything. It may come from JSON, so the types of its
 * parts are checked too.
 */
function descriptionFault(format: ChunkFormat): string | undefined {
  if (typeof format.name !== "string" || !isObject(format.header) || !isObject(format.chunks)) {
    return 'expected a "name", and the objects "header" and "chunks"';
  }
  for (const tag of [format.signature, ...Object.keys(format.chunks)]) {
    if (!isTag(tag)) return `"${tag}" is not four printable ASCII characters`;
  }
  const chunkFaults = Object.keys(format.chunks).map((id) => chunkFault(format, id));
  return headerFault(format) ?? chunkFaults.find((fault) => fault !== undefined) ??
    blockSumsFault(format);
}

function blockSumsFault(format: ChunkFormat): string | undefined {
  const [chunk, other] = Object.values(format.chunks).filter((it) => "checksBlocksOf" in it);
  if (chunk === undefined) return undefined;
  if (other !== undefined || !chunk.required) {
    return 'at most one chunk may have "checksBlocksOf", and it must be required';
  }
  const size = chunk.checksBlocksOf!;
  if (Number.isInteger(size) && size >= 1 && size <= MAX_BLOCK_SIZE) return undefined;
  return `"checksBlocksOf" is ${size}, expected 1 to ${MAX_BLOCK_SIZE}`;
}

function headerFault({ header, hash }: ChunkFormat): string | undefined {
  for (const [name, field] of Object.entries(header)) {
    if (![1, 2, 4].includes(field?.size)) return `header field "${name}" needs a size of 1, 2 or 4`;
    if (!Array.isArray(field.allowed ?? [])) return `"allowed" of "${name}" is not an array`;
  }
  const roles = Object.values(header).map((field) => field.role);
  if (roles.filter((role) => role === "chunkCount").length !== 1) {
    return 'exactly one header field must have the role "chunkCount"';
  }
  if (roles.filter((role) => role === "hash").length !== (hash === undefined ? 1 : 0)) {
    return 'give either "hash" or one header field with the role "hash"';
  }
  if (![undefined, "sha1", "sha256"].includes(hash)) return '"hash" must be "sha1" or "sha256"';
}

function chunkFault({ header, chunks }: ChunkFormat, id: string): string | undefined {
  if (typeof chunks[id]?.meaning !== "string") return `chunk "${id}" has no "meaning"`;
  const { record, count } = chunks[id];
  if (typeof count === "string" && !Object.hasOwn(chunks, count) && !Object.hasOwn(header, count)) {
    return `the count of chunk "${id}" is "${count}", expected a chunk or a header field`;
  }

  if (record === undefined) return undefined;
  const fields = isObject(record) ? Object.entries(record) : [];
  if (fields.length === 0) return `the record of chunk "${id}" has no field`;
  for (const [name, type] of fields) {
    if (type === "id" || Object.hasOwn(NUMBER_SIZES, type)) continue;
    return `field "${name}" is "${type}", expected "u8", "u16", "u32", "u64" or "id"`;
  }
}

function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Returns the ID of the chunk with the blocks' checksums and the blocks' size, if there is one. */
export function blockSumsOf(format: ChunkFormat): { id: string; blockSize: number } | undefined {
  for (const [id, { checksBlocksOf }] of Object.entries(format.chunks)) {
    if (checksBlocksOf !== undefined) return { id, blockSize: checksBlocksOf };
  }
}

/** Returns the number of records that a description demands of a chunk, if it demands any. */
export function requiredCount(
  { count }: ChunkDescription,
  layout: ChunkLayout,
): number | undefined {
  if (typeof count === "string") return layout.header[count] ?? layout.count(count);
  return typeof count === "function" ? count(layout) : count;
}

/**
 * Chooses the hash function to write with: the one that a format fixes, or else the one asked for.
 */
export function hashFor(
  { name, hash }: ChunkFormat,
  asked: HashAlgorithm | undefined,
): HashAlgorithm {
  if (hash === undefined) return asked ?? "sha1";
  if ((asked ?? hash) === hash) return hash;
  throw new TypeError(`Cannot use ${asked} for format "${name}": it uses ${hash}`);
}

/** Tells whether a text can be written as a signature or a chunk ID. */
export function isTag(tag: string): boolean {
  return typeof tag === "string" && /^[ -~]{4}$/.test(tag);
}

/** Returns the length in bytes of a format's header, signature included. */
export function headerSize(format: ChunkFormat): number {
  return Object.values(format.header).reduce((size, field) => size + field.size, TAG_SIZE);
}

/** Returns the length in bytes of a field. */
export function fieldSize(type: FieldType, hash: HashAlgorithm): number {
  return type === "id" ? hashLength(hash) : NUMBER_SIZES[type];
}

/** Returns the length in bytes of a chunk's records: 1 for plain bytes and for unknown chunks. */
export function recordSize(chunk: ChunkDescription | undefined, hash: HashAlgorithm): number {
  if (chunk?.record === undefined) return 1;
  return Object.values(chunk.record).reduce((size, type) => size + fieldSize(type, hash), 0);
}
