// Reads and encodes the chain file, which lists the checksums of an index's layers, one to a line.
import { encodeText, isHex } from "../core/bytes.ts";
import { hasCode } from "../core/codes.ts";
import { GitchunkError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { readText, statOf } from "../io/files.ts";

/** Where the two forms of an index are kept in one object directory. */
export interface IndexPaths {
  /** The single file. It hides the chain. */
  readonly single: string;
  /** The folder of the chain file and the layers. */
  readonly chainDir: string;
  /** The chain file. */
  readonly chain: string;
  /** The layer file that has a checksum. */
  layer(checksum: string): string;
}

/** What a chain file says. */
export interface ChainFile {
  /** The layers' checksums, oldest first, up to the first line at fault. */
  readonly checksums: string[];
  readonly fault?: Finding;
}

/** Reads a chain file, if it exists. Without `hash`, the length of its first line decides. */
export function readChain(path: string, hash?: HashAlgorithm): ChainFile | undefined {
  try {
    const text = readText(path);
    return text === undefined ? undefined : parseChain(path, text, hash ?? hashOfChain(text));
  } catch (error) {
    return { checksums: [], fault: faultOfIndexFile(path, error) };
  }
}

/**
 * Makes the finding for an index file that is damaged or unreadable. Throws any other error again.
 */
export function faultOfIndexFile(file: string, error: unknown): Finding {
  const isUnreadable = error instanceof GitchunkError && hasCode(error, "io", "not-found");
  return isUnreadable
    ? errorAt({ file }, "unreadable", error.message.replace(`Cannot read "${file}": `, ""))
    : findingFromError(error);
}

/** The hash function that the first line of a chain file suggests. */
export function hashOfChain(text: string): HashAlgorithm {
  return /^[0-9a-f]{64}/i.test(text) ? "sha256" : "sha1";
}

function parseChain(path: string, text: string, hash: HashAlgorithm): ChainFile {
  const digits = 2 * hashLength(hash);
  const checksums = new Set<string>();
  for (let offset = 0; offset < text.length; offset += digits + 1) {
    const checksum = text.slice(offset, offset + digits).toLowerCase();
    const repeated = checksums.has(checksum);
    if (repeated || !isHex(checksum) || text[offset + digits] !== "\n") {
      const cause = repeated ? "repeats a layer" : `is not ${digits} hex digits and a line feed`;
      const message = `line ${checksums.size + 1} ${cause}`;
      const fault = errorAt({ file: path, offset }, "chain-syntax", message);
      return { checksums: [...checksums], fault };
    }
    checksums.add(checksum);
  }
  return { checksums: [...checksums] };
}

/** The content of a chain file. */
export function encodeChain(checksums: readonly string[]): Uint8Array {
  return encodeText(checksums.map((checksum) => `${checksum}\n`).join(""));
}

/** The single file and the chain file of an index, where they exist. */
export function entryFiles({ single, chain }: IndexPaths): string[] {
  return [single, chain].filter((path) => statOf(path) !== undefined);
}

/** Tells whether readers take an index as a chain. */
export function isChain(paths: IndexPaths): boolean {
  return entryFiles(paths)[0] === paths.chain;
}
