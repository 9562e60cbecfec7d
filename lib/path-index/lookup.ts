// Decodes the records of a path index as they are needed. Others may have written the file, so no
// record is believed until it is checked, and the work is bounded by the file's size.
import type { Chunk, ChunkFile, CorruptFileError, RecordOf } from "../chunk/mod.ts";
import { compareBytes, decodeText } from "../core/bytes.ts";
import { corruption } from "../core/errors.ts";
import { isCanonicalMode, MODE_TREE, SLASH } from "../objects/tree.ts";
import {
  decodeDate,
  type PathIndexFormat,
  UNCERTAIN_CREATION,
  UNCERTAIN_LAST_CHANGE,
} from "./format.ts";

const KNOWN_FLAGS = UNCERTAIN_LAST_CHANGE | UNCERTAIN_CREATION;

/** The rows of a folder's entries, which are sorted by {@linkcode compareEntryNames}. */
export interface StoredFolder {
  readonly firstChild: number;
  readonly childCount: number;
}

/** A file or a folder. */
export interface StoredPath extends RecordOf<PathIndexFormat["chunks"]["PATH"]> {
  readonly row: number;
  readonly name: Uint8Array;
}

/** A person, as a commit records them. */
export interface StoredAuthor {
  readonly name: string;
  readonly email: string;
}

/** A commit that changed or created a path. */
export interface StoredCommit {
  readonly commit: string;
  readonly author: StoredAuthor;
  readonly authorDate: Date;
  readonly commitDate: Date;
}

/** Orders the names in a folder by their bytes. */
export function compareEntryNames(a: Uint8Array, b: Uint8Array): number {
  return compareBytes(a, 0, b, 0, Math.min(a.length, b.length)) || a.length - b.length;
}

/** Reads paths and commits, each at most once. Damage throws a `CorruptFileError`. */
export class Lookup {
  /** The top of the indexed commit's tree. */
  readonly root: StoredFolder;
  readonly #file: ChunkFile<PathIndexFormat>;
  readonly #paths = new Map<number, StoredPath>();
  readonly #commits = new Map<number, StoredCommit>();
  readonly #authors = new Map<number, StoredAuthor>();
  /** How many bytes of names are not read yet. No two records share any. */
  #textLeft: number;

  constructor(file: ChunkFile<PathIndexFormat>) {
    this.root = { firstChild: 0, childCount: file.chunk("ROOT").recordSync(0).childCount };
    this.#file = file;
    this.#textLeft = file.chunk("NAME").size + file.chunk("TEXT").size;
  }

  /** Returns the entry of a name that the indexed commit is known to have in a folder. */
  child({ firstChild, childCount }: StoredFolder, name: Uint8Array): StoredPath {
    let low = firstChild;
    let high = firstChild + childCount;
    while (low < high) {
      const path = this.path((low + high) >>> 1);
      const order = compareEntryNames(path.name, name);
      if (order === 0) return path;
      if (order < 0) low = path.row + 1;
      else high = path.row;
    }
    throw this.damage("PATH", low, `the entry "${decodeText(name)}" is missing`);
  }

  /** Lists the entries of a folder. */
  children({ firstChild, childCount }: StoredFolder): StoredPath[] {
    const children: StoredPath[] = [];
    for (let row = firstChild; row < firstChild + childCount; row++) {
      const path = this.path(row);
      if (row > firstChild && compareEntryNames(children.at(-1)!.name, path.name) >= 0) {
        throw this.damage("PATH", row, "the name is not above the one before it");
      }
      children.push(path);
    }
    return children;
  }

  path(row: number): StoredPath {
    if (!this.#paths.has(row)) this.#paths.set(row, this.#readPath(row));
    return this.#paths.get(row)!;
  }

  commit(row: number): StoredCommit {
    if (!this.#commits.has(row)) this.#commits.set(row, this.#readCommit(row));
    return this.#commits.get(row)!;
  }

  /** Makes the error for a record that cannot be right. */
  damage(id: "ROOT" | "PATH" | "CMIT" | "AUTH", row: number, reason: string): CorruptFileError {
    return corruption("path-record", locateRow(this.#file.chunk(id), row), reason);
  }

  #readPath(row: number): StoredPath {
    const record = this.#file.chunk("PATH").recordSync(row);
    const name = this.#readText("NAME", record.nameStart, record.nameLength);
    const path = Object.assign(record, { row, name });
    const fault = faultOf(path);
    if (fault !== undefined) throw this.damage("PATH", row, fault);
    return path;
  }

  #readCommit(row: number): StoredCommit {
    const record = this.#file.chunk("CMIT").recordSync(row);
    const authorDate = decodeDate(record.authorDate);
    const commitDate = decodeDate(record.commitDate);
    if (Number.isNaN(authorDate.getTime() + commitDate.getTime())) {
      throw this.damage("CMIT", row, "a date is out of range");
    }
    if (!this.#authors.has(record.author)) {
      this.#authors.set(record.author, this.#readAuthor(record.author));
    }
    const author = this.#authors.get(record.author)!;
    return { commit: record.commit, author, authorDate, commitDate };
  }

  #readAuthor(row: number): StoredAuthor {
    const { start, nameLength, emailLength } = this.#file.chunk("AUTH").recordSync(row);
    const text = this.#readText("TEXT", start, nameLength + emailLength);
    return {
      name: decodeText(text.subarray(0, nameLength)),
      email: decodeText(text.subarray(nameLength)),
    };
  }

  #readText(id: "NAME" | "TEXT", start: number, length: number): Uint8Array {
    const chunk = this.#file.chunk(id);
    const text = chunk.bytesSync(start, length);
    this.#textLeft -= length;
    if (this.#textLeft >= 0) return text;
    throw corruption("path-record", chunk.locate(start), "the names of several records overlap");
  }
}

/** Returns where a record is in its file. */
export function locateRow(chunk: Chunk, row: number): ReturnType<Chunk["locate"]> {
  return chunk.locate(row < chunk.count ? row * chunk.size / chunk.count : 0);
}

/** Says what is wrong with the record of a path, if anything is. */
function faultOf(
  { row, name, mode, flags, firstChild, childCount }: StoredPath,
): string | undefined {
  if (name.length === 0 || name.includes(0) || name.includes(SLASH)) {
    return "the name is empty, or has a slash or a NUL";
  }
  if (!isCanonicalMode(mode)) return `the mode is ${mode.toString(8)}, which is none of Git's`;
  if ((flags & ~KNOWN_FLAGS) !== 0) {
    return `the flags are ${flags}, expected at most ${KNOWN_FLAGS}`;
  }
  if (childCount > 0 && mode !== MODE_TREE) return "a file has entries";
  // This rules out a folder that is inside itself.
  if (childCount > 0 && firstChild <= row) return "a folder's entries do not come after it";
}
