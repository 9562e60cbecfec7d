// Lists and reads loose objects. Each is a file of its own: "<type> <size>\0<content>", compressed
// with zlib.
// https://git-scm.com/docs/gitformat-loose/2.55.0
import { decodeText, isHex } from "../core/bytes.ts";
import { corruption, MalformedError } from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { MAX_OBJECT_SIZE } from "../core/limits.ts";
import { FileSource } from "../io/file_source.ts";
import { ifPresent, listDirectory } from "../io/files.ts";
import { join } from "../io/paths.ts";
import { readFullySync } from "../io/source.ts";
import { type GitObject, type ObjectType, tooLarge, TYPE_NAMES } from "./object.ts";
import { inflateStart, inflateWhole, MAX_COMPRESSION_RATIO } from "./zlib/inflate.ts";

const MAX_HEADER_LENGTH = 32;

/** Enough compressed bytes to hold the header, with any block's Huffman codes before it. */
const FRONT_LENGTH = 4096;

/** The buffers that the front of every file is read and inflated into. */
const frontBuffer = new Uint8Array(FRONT_LENGTH);
const headerBuffer = new Uint8Array(MAX_HEADER_LENGTH);

/** Returns where an object directory keeps the loose object with an ID. */
export function loosePath(objectDir: string, id: string): string {
  return join(objectDir, id.slice(0, 2), id.slice(2));
}

/** Lists the loose objects' IDs that start with a prefix of at least two lower-case hex digits. */
export function looseIdsWithPrefix(objectDir: string, prefix: string, digits: number): string[] {
  const folder = prefix.slice(0, 2);
  return listDirectory(join(objectDir, folder)).map(({ name }) => folder + name)
    .filter((id) => id.length === digits && id.startsWith(prefix) && isHex(id));
}

/** Lists the names of an object directory's folders of loose objects. */
export function looseFolders(objectDir: string): string[] {
  const names = listDirectory(objectDir).map(({ name }) => name);
  return names.filter((name) => /^[0-9a-f]{2}$/.test(name));
}

/** Lists the IDs of an object directory's loose objects. */
export function looseIds(objectDir: string, hash: HashAlgorithm): string[] {
  return looseFolders(objectDir)
    .flatMap((folder) => looseIdsWithPrefix(objectDir, folder, 2 * hashLength(hash)));
}

/** Reads the type of a loose object from the start of its file, if that exists. */
export function readLooseType(path: string): ObjectType | undefined {
  return withLooseFile(path, (source) => readHeader(readFront(source, FRONT_LENGTH)).type);
}

/** A loose object, with the length of its file. */
export interface LooseObject extends GitObject {
  readonly fileSize: number;
}

/** Reads a loose object, if its file exists. */
export function readLoose(path: string): LooseObject | undefined {
  return withLooseFile(path, (source) => {
    const front = readFront(source, FRONT_LENGTH);
    const { type, size, length } = readHeader(front);
    if (size > source.size * MAX_COMPRESSION_RATIO) {
      throw new MalformedError(`the file is too short for the stated ${size} bytes`);
    }
    if (size > MAX_OBJECT_SIZE) throw tooLarge({ file: path }, size);

    const input = source.size <= FRONT_LENGTH ? front : readFront(source, 2 * MAX_OBJECT_SIZE);
    const output = new Uint8Array(length + size);
    const end = inflateWhole(input, 0, input.length, output);
    if (end < 0) throw new MalformedError("the compressed data is cut short");
    if (end < source.size) {
      throw new MalformedError(`the compressed data ends at byte ${end} of ${source.size}`);
    }
    return { type, data: output.subarray(length), fileSize: source.size };
  });
}

/** Runs `read` on a file if it exists, and names the file in any parser's error. */
function withLooseFile<T>(path: string, read: (source: FileSource) => T): T | undefined {
  using source = ifPresent("read", path, () => new FileSource(path));
  try {
    return source && read(source);
  } catch (error) {
    if (!(error instanceof MalformedError)) throw error;
    throw corruption("loose-object", { file: path }, error.message);
  }
}

/** Reads at most `limit` bytes from the start of a file. A short result is lent. */
function readFront(source: FileSource, limit: number): Uint8Array {
  const length = Math.min(source.size, limit);
  const bytes = length <= FRONT_LENGTH ? frontBuffer.subarray(0, length) : new Uint8Array(length);
  return readFullySync(source, bytes, 0);
}

/** Inflates and parses the header. `length` is the header's own, with its NUL. */
function readHeader(input: Uint8Array): { type: ObjectType; size: number; length: number } {
  const front = headerBuffer;
  const written = inflateStart(input, front);
  if (written < 0) throw new MalformedError("the compressed data is cut short");
  const length = front.subarray(0, written).indexOf(0) + 1;
  const [, name, size] = /^(\w+) (0|[1-9]\d*).$/s.exec(decodeText(front.subarray(0, length))) ?? [];
  const type = TYPE_NAMES.indexOf(name);
  if (type <= 0) throw new MalformedError("the object has no valid header");
  return { type: type as ObjectType, size: Number(size), length };
}
