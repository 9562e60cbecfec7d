// Finds packs in a folder, and opens each with its index.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { readUint32, toHex } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { type CorruptFileError, corruption } from "../../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { type FilePool, FileSource } from "../../io/file_source.ts";
import { listDirectory, sizeOf, statOf } from "../../io/files.ts";
import { basename, dirname, isAbsolute, join, resolve } from "../../io/paths.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { Stamp } from "../../io/watch.ts";
import { PackIndex } from "./index.ts";

/** The length of a pack's header: signature, version and object count. */
export const PACK_HEADER_SIZE = 12;

/** The first four bytes of a pack: "PACK". */
export const PACK_SIGNATURE = 0x5041434b;

/** A pack as a folder listing shows it. */
export interface PackListing {
  /** The `pack` folder that holds it. */
  readonly directory: string;
  /** The file name of its index, such as `pack-1234.idx`. */
  readonly name: string;
  /** The `.pack` file's length in bytes. */
  readonly size: number;
  /** The `.pack` file's modification time, in whole seconds. */
  readonly mtime: number;
}

let lastSerial = 0;

/** Gives out serial numbers from 1, so that 0 can stand for no pack. */
function nextSerial(): number {
  lastSerial++;
  return lastSerial;
}

/** A pack and its index. Each file is opened and checked when it is first needed. */
export class Pack implements PackListing, Disposable {
  readonly directory: string;
  readonly name: string;
  readonly size: number;
  mtime: number;
  /** Tells this pack's content from all others in caches. Closing the pack gives it a new one. */
  serial: number = nextSerial();
  /** Where the entries end and the trailer starts. */
  readonly dataEnd: number;
  readonly #pool: FilePool;
  #index: PackIndex | undefined;
  #source: FileSource | undefined;
  /** By ending: the state of each file when it was last opened. */
  readonly #stamps = new Map<string, Stamp>();
  /** Whether a file was so new when it was opened that its times cannot vouch for it. */
  wasOpenedRacily = false;

  constructor(listing: PackListing, readonly hash: HashAlgorithm, pool: FilePool) {
    this.directory = listing.directory;
    this.name = listing.name;
    this.size = listing.size;
    this.mtime = listing.mtime;
    this.dataEnd = this.size - hashLength(hash);
    this.#pool = pool;
  }

  /** Returns the path of one of the pack's files, by an ending such as `.pack` or `.keep`. */
  pathOf(extension: string): string {
    return join(this.directory, this.name.slice(0, -".idx".length) + extension);
  }

  get index(): PackIndex {
    return this.#index ?? this.openIndex();
  }

  /** The `.pack` file, known to be the one that the index was made for. */
  get source(): ByteSource {
    return this.#source ?? this.openPack();
  }

  /** Opens the index now if it is not open, and throws if it cannot be used. */
  openIndex(): PackIndex {
    this.#index ??= this.#open(".idx", (source) => new PackIndex(source, this.hash));
    return this.#index;
  }

  /** Opens both files now if they are not open, and throws unless they belong together. */
  openPack(): ByteSource {
    this.#source ??= this.#open(".pack", (source) => this.#checkAgainstIndex(source));
    return this.#source;
  }

  /** Makes the error for an entry whose bytes do not have the CRC-32 that the index records. */
  failedCrc(offset: number, position: number): CorruptFileError {
    const id = this.index.ids.hexAt(position);
    return this.corrupt(offset, `the entry of ${id} fails the CRC-32 in the pack's index`);
  }

  /** Makes the error for damage at an offset of the `.pack` file. */
  corrupt(offset: number, reason: string, code: Code = "pack-entry"): CorruptFileError {
    return corruption(code, { file: this.pathOf(".pack"), offset }, reason);
  }

  /** Tells whether a file has changed since it was opened. */
  hasChanged(): boolean {
    return this.#stamps.values().some((stamp) => stamp.hasChanged());
  }

  /** Closes the files and drops the index's pages. They are opened again if they are needed. */
  close(): void {
    this.#index?.source.close?.();
    this.#source?.close();
    this.#index = undefined;
    this.#source = undefined;
    this.#stamps.clear();
    this.wasOpenedRacily = false;
    this.serial = nextSerial();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Opens one of the pack's files, and closes it again if `check` throws. */
  #open<T>(extension: string, check: (source: FileSource) => T): T {
    const path = this.pathOf(extension);
    const stamp = new Stamp(path);
    this.#stamps.set(extension, stamp);
    this.wasOpenedRacily ||= stamp.isRacy;
    const source = new FileSource(path, { pool: this.#pool });
    try {
      return check(source);
    } catch (error) {
      source.close();
      throw error;
    }
  }

  /** Throws unless a file is a pack with the index's object count and checksum. */
  #checkAgainstIndex(source: FileSource): FileSource {
    const { count, idLength } = this.index;
    if (source.size < PACK_HEADER_SIZE + idLength) {
      throw this.corrupt(source.size, "the file is too short to be a pack", "pack-truncated");
    }

    const header = readFullySync(source, new Uint8Array(PACK_HEADER_SIZE), 0);
    const version = readUint32(header, 4);
    if (readUint32(header, 0) !== PACK_SIGNATURE || (version !== 2 && version !== 3)) {
      throw this.corrupt(0, "the file is not a pack of version 2 or 3", "pack-header");
    }
    if (readUint32(header, 8) !== count) {
      const reason = `the pack has ${readUint32(header, 8)} objects, but its index has ${count}`;
      throw this.corrupt(8, reason, "pack-header");
    }

    const trailer = readFullySync(source, new Uint8Array(idLength), source.size - idLength);
    if (toHex(trailer) !== this.index.packChecksum()) {
      const reason = "the pack does not end in the checksum that its index records: " +
        "it is cut short or was replaced";
      throw this.corrupt(source.size - idLength, reason, "pack-truncated");
    }
    return source;
  }
}

/** Lists the names of the `.idx` files in a `pack` folder, in the file system's own order. */
export function listPackIndexes(directory: string): string[] {
  return listDirectory(directory).map(({ name }) => name).filter((name) => name.endsWith(".idx"));
}

/** Describes the pack that belongs to an index's name, if its `.pack` is a regular file. */
export function statPack(directory: string, name: string): PackListing | undefined {
  const info = statOf(join(directory, `${name.slice(0, -".idx".length)}.pack`));
  if (!info?.isFile) return undefined;
  const mtime = Math.floor((info.mtime?.getTime() ?? 0) / 1000);
  return { directory, name, size: sizeOf(info), mtime };
}

/**
 * Returns the `.idx` name of a pack, given the name of its `.idx` or `.pack` file, or that file's
 * absolute path in `packDir`.
 */
export function indexNameOf(pack: string, packDir: string): string {
  const isPathInFolder = isAbsolute(pack) && resolve(dirname(pack)) === packDir;
  return (isPathInFolder ? basename(pack) : pack).replace(/\.pack$/, ".idx");
}
