// Git's two hash functions: their lengths, their numbers in file headers, and hashing with them.
import { isHex } from "./bytes.ts";
import { withRoom } from "./columns.ts";

/** The hash function of a repository's object IDs, and of a chunk file's trailer. */
export type HashAlgorithm = "sha1" | "sha256";

/** Returns the length in bytes of a hash. */
export function hashLength(hash: HashAlgorithm): number {
  return hash === "sha1" ? 20 : 32;
}

/** Tells whether a text is a whole ID, which has `hexLength` digits of either case. */
export function isFullId(text: string, hexLength: number): boolean {
  return text.length === hexLength && isHex(text);
}

/** Returns the number that stands for a hash function in file headers. */
export function hashVersion(hash: HashAlgorithm): number {
  return hash === "sha1" ? 1 : 2;
}

/** Returns the hash function that a header's number stands for, if any. */
export function hashFromVersion(version: number): HashAlgorithm | undefined {
  if (version === 1) return "sha1";
  if (version === 2) return "sha256";
  return undefined;
}

/** Hashing this many bytes takes no time that a short job would notice. */
export const CHEAP_TO_HASH = 2 ** 20;

/** The most bytes that are buffered and hashed at once, without loading `node:crypto`. */
const MAX_BUFFERED = 2 ** 22;

interface StreamingHash {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

function loadNodeCrypto(): { createHash(hash: HashAlgorithm): StreamingHash } {
  return process.getBuiltinModule("node:crypto");
}

/**
 * Hashes data that comes in pieces. Web Crypto cannot stream, and loading `node:crypto` takes
 * longer than a small job does, so that module is loaded once the data proves large.
 */
export class Hasher {
  readonly #hash: HashAlgorithm;
  #buffer = new Uint8Array(0);
  #buffered = 0;
  #streaming: StreamingHash | undefined;

  /** Loads `node:crypto` ahead of need, for a caller that has time to spare now. */
  static prepare(): void {
    loadNodeCrypto();
  }

  constructor(hash: HashAlgorithm) {
    this.#hash = hash;
  }

  /** Adds a piece, which the caller may overwrite afterwards. */
  update(bytes: Uint8Array): this {
    const length = this.#buffered + bytes.length;
    if (this.#streaming === undefined && length > MAX_BUFFERED) {
      this.#streaming = loadNodeCrypto().createHash(this.#hash);
      this.#streaming.update(this.#buffer.subarray(0, this.#buffered));
    }
    if (this.#streaming !== undefined) {
      this.#streaming.update(bytes);
    } else {
      this.#buffer = withRoom(this.#buffer, length);
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered = length;
    }
    return this;
  }

  /** Returns the hash of all the pieces. No more may be added. */
  async digest(): Promise<Uint8Array> {
    if (this.#streaming !== undefined) return new Uint8Array(this.#streaming.digest());
    const name = this.#hash === "sha1" ? "SHA-1" : "SHA-256";
    const data = this.#buffer.subarray(0, this.#buffered);
    return new Uint8Array(await crypto.subtle.digest(name, data));
  }
}
