import { isHex } from "./bytes.ts";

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
