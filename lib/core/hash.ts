import { isHex } from "./bytes.ts";
import { withRoom } from "./columns.ts";

/** The hash function of a repository's object IDs, and of a chunk file's trailer. */
export type HashAlgorithm = "sha1" | "sha256";

/** The length in bytes of a hash. */
export function hashLength(hash: HashAlgorithm): number {
  return hash === "sha1" ? 20 : 32;
}

/** Tells whether a text is a whole ID, which has `hexLength` digits of either case. */
export function isFullId(text: string, hexLength: number): boolean {
  return text.length === hexLength && isHex(text);
}

/** The number that stands for a hash function in file headers. */
export function hashVersion(hash: HashAlgorithm): number {
  return hash === "sha1" ? 1 : 2;
}

/** The hash function that a header's number stands for. */
export function hashFromVersion(version: number): HashAlgorithm | undefined {
  return version === 1 ? "sha1" : version === 2 ? "sha256" : undefined;
}

/** Up to this many bytes are kept and hashed in one go, which takes no time worth saving. */
export const CHEAP_TO_HASH = 2 ** 20;

interface StreamingHash {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

function streamingHashes(): { createHash(hash: HashAlgorithm): StreamingHash } {
  return process.getBuiltinModule("node:crypto");
}

/**
 * Hashes data that comes in pieces. Web Crypto cannot stream, and loading `node:crypto` takes
 * longer than a small job does, so that module is loaded once the data proves large.
 */
export class Hasher {
  readonly #hash: HashAlgorithm;
  #kept = new Uint8Array(0);
  #keptLength = 0;
  #streaming: StreamingHash | undefined;

  /** Does the loading that large data needs, for a caller that has time to spare now. */
  static prepare(): void {
    streamingHashes();
  }

  constructor(hash: HashAlgorithm) {
    this.#hash = hash;
  }

  /** Adds a piece, which the caller may overwrite afterwards. */
  update(bytes: Uint8Array): this {
    const length = this.#keptLength + bytes.length;
    if (this.#streaming === undefined && length > CHEAP_TO_HASH) {
      this.#streaming = streamingHashes().createHash(this.#hash);
      this.#streaming.update(this.#kept.subarray(0, this.#keptLength));
    }
    if (this.#streaming !== undefined) {
      this.#streaming.update(bytes);
    } else {
      this.#kept = withRoom(this.#kept, length);
      this.#kept.set(bytes, this.#keptLength);
      this.#keptLength = length;
    }
    return this;
  }

  /** Ends the hash. */
  async digest(): Promise<Uint8Array> {
    if (this.#streaming !== undefined) return new Uint8Array(this.#streaming.digest());
    const name = this.#hash === "sha1" ? "SHA-1" : "SHA-256";
    const kept = this.#kept.subarray(0, this.#keptLength);
    return new Uint8Array(await crypto.subtle.digest(name, kept));
  }
}
