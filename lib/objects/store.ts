import { toHex } from "../core/bytes.ts";
import {
  CorruptFileError,
  failure,
  type GitchunkError,
  MalformedError,
  MissingObjectError,
} from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { isNotFound } from "../io/files.ts";
import { looseIdsWithPrefix, loosePath, readLoose, readLooseType } from "./loose.ts";
import { type GitObject, type ObjectType, TREE, TYPE_NAMES } from "./object.ts";
import type { Pack } from "./pack/pack.ts";
import { PackSet } from "./pack/set.ts";
import { Unpacker } from "./pack/unpacker.ts";

/** What it takes to open a store. A worker can be sent all of it but `warn`. */
export interface ObjectStoreOptions {
  /** The own object directory, then its alternates. */
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
  readonly warn?: (message: string) => void;
  /** The bytes of unpacked objects to keep as delta bases. */
  readonly cacheSize?: number;
}

const DEFAULT_CACHE_SIZE = 16 * 2 ** 20;

/** How often a search starts again while a repack keeps changing the packs under it. */
const MAX_RESCANS = 16;

/** Git treats the empty tree as present in every repository. */
const EMPTY_TREE_IDS: Record<HashAlgorithm, string> = {
  sha1: "4b825dc642cb6eb9a060e54bf8d69288fbee4904",
  sha256: "6ef19b41225c5369f1c104d45d8d85efa9b057b53b14b4b9b939dd74decc5321",
};

/** One way to read an object, wherever it is kept. */
interface Access<T> {
  packed(unpacker: Unpacker, pack: Pack, position: number): T;
  loose(path: string): T | undefined;
  readonly emptyTree: T;
}

const BORROW: Access<GitObject> = {
  packed: (unpacker, pack, position) => unpacker.unpack(pack, pack.index.offsetAt(position)),
  loose: readLoose,
  emptyTree: { type: TREE, data: new Uint8Array(0) },
};

const READ: Access<GitObject> = {
  ...BORROW,
  packed(unpacker: Unpacker, pack: Pack, position: number): GitObject {
    const { type, data } = unpacker.unpackChecked(pack, position);
    return { type, data: data.slice() };
  },
};

const TYPE: Access<ObjectType> = {
  packed: (unpacker, pack, position) => unpacker.typeAt(pack, pack.index.offsetAt(position)),
  loose: readLooseType,
  emptyTree: TREE,
};

/** A repository's objects, packed and loose. An ID is given as an array and where it starts. */
export class ObjectStore implements Disposable {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
  readonly idLength: number;
  readonly packs: PackSet;
  readonly #cacheSize: number;
  #unpacker: Unpacker | undefined;

  constructor({ directories, hash, warn, cacheSize }: ObjectStoreOptions) {
    this.directories = directories;
    this.hash = hash;
    this.idLength = hashLength(hash);
    this.packs = new PackSet(directories, hash, warn ?? (() => {}));
    this.#cacheSize = cacheSize ?? DEFAULT_CACHE_SIZE;
  }

  /** For callers that already know where in a pack an object is. */
  get unpacker(): Unpacker {
    this.#unpacker ??= new Unpacker(this.#cacheSize);
    return this.#unpacker;
  }

  /** An object for the caller to keep, checked against the CRC-32 of its pack entry. */
  read(id: Uint8Array, at = 0): GitObject {
    return this.#access(READ, id, at) ?? this.#missing(id, at);
  }

  /** The content of an object of a known type, lent until the next read. For hot loops. */
  borrow(type: ObjectType, id: Uint8Array, at = 0): Uint8Array {
    return this.#expect(type, this.#access(BORROW, id, at) ?? this.#missing(id, at), id, at);
  }

  /** Like `read`, for the content of an object of a known type. */
  readAs(type: ObjectType, id: Uint8Array, at = 0): Uint8Array {
    return this.#expect(type, this.read(id, at), id, at);
  }

  /** An object's type, or `undefined` if it is missing. Its content is not read. */
  typeOf(id: Uint8Array, at = 0): ObjectType | undefined {
    return this.#access(TYPE, id, at);
  }

  /** Tells whether an object exists. For a packed one, only the pack's index is read. */
  has(id: Uint8Array, at = 0): boolean {
    return this.packs.find(id, at) !== undefined || this.typeOf(id, at) !== undefined;
  }

  /** The IDs that start with at least two hex digits, in order. */
  idsWithPrefix(prefix: string): string[] {
    const wanted = prefix.toLowerCase();
    const digits = 2 * this.idLength;
    const loose = this.directories.flatMap((path) => looseIdsWithPrefix(path, wanted, digits));
    this.packs.rescan();
    return [...new Set([...loose, ...this.packs.idsWithPrefix(wanted)])].sort();
  }

  /** Gives a parser's error the object's ID. Other errors are returned as they are. */
  locate(error: unknown, id: Uint8Array, at = 0): unknown {
    return error instanceof MalformedError ? this.#badObject(id, at, error.message) : error;
  }

  close(): void {
    this.packs.close();
    this.#unpacker = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #access<T>(access: Access<T>, id: Uint8Array, at: number): T | undefined {
    const pack = this.packs.find(id, at);
    if (pack === undefined) return this.#search(access, id, at);
    try {
      return access.packed(this.unpacker, pack, this.packs.position);
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      return this.#search(access, id, at);
    }
  }

  /** Tries every copy, then looks for new packs: a repack may have moved the object. */
  #search<T>(access: Access<T>, id: Uint8Array, at: number): T | undefined {
    const { packs } = this;
    const hex = toHex(id, at, this.idLength);
    let damage: unknown;
    function tryCopy(read: () => T | undefined): T | undefined {
      try {
        return read();
      } catch (error) {
        if (!isRecoverable(error)) throw error;
        if (error instanceof CorruptFileError) damage ??= error;
      }
    }

    for (let scans = 0; scans < MAX_RESCANS; scans++) {
      for (const directory of this.directories) {
        const found = tryCopy(() => access.loose(loosePath(directory, hex)));
        if (found !== undefined) return found;
      }
      if (hex === EMPTY_TREE_IDS[this.hash]) return access.emptyTree;
      for (const pack of packs.all()) {
        if (!packs.holds(pack, id, at)) continue;
        const found = tryCopy(() => access.packed(this.unpacker, pack, packs.position));
        if (found !== undefined) return found;
      }
      if (!packs.rescan()) break;
    }
    // With an index that cannot be searched, "missing" would be a guess.
    damage ??= packs.indexFault;
    if (damage !== undefined) throw damage;
    return undefined;
  }

  #expect(type: ObjectType, object: GitObject, id: Uint8Array, at: number): Uint8Array {
    if (object.type === type) return object.data;
    const reason = `it is a ${TYPE_NAMES[object.type]}, expected a ${TYPE_NAMES[type]}`;
    throw this.#badObject(id, at, reason);
  }

  #badObject(id: Uint8Array, at: number, reason: string): GitchunkError {
    const place = `object ${toHex(id, at, this.idLength)} in "${this.directories[0]}"`;
    return failure("bad-object", `Cannot read ${place}: ${reason}`);
  }

  #missing(id: Uint8Array, at: number): never {
    throw new MissingObjectError(toHex(id, at, this.idLength), this.directories[0]);
  }
}

/** Tells whether another copy of the object might do. */
function isRecoverable(error: unknown): boolean {
  return error instanceof CorruptFileError || isNotFound(error);
}
