// A commit-graph and a MIDX are each either one file, or a chain file that lists layer files.
import { encodeText, isHex } from "../core/bytes.ts";
import { hasCode } from "../core/codes.ts";
import { GitchunkError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { readText, statOf } from "../io/files.ts";
import { type FileMode, StagedFile } from "../io/staged_file.ts";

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
export interface Chain {
  /** The layers' checksums, oldest first, up to the first line at fault. */
  readonly checksums: string[];
  readonly fault?: Finding;
}

/** Reads a chain file, if it exists. */
export function readChain(path: string, hash: HashAlgorithm): Chain | undefined {
  try {
    const text = readText(path);
    return text === undefined ? undefined : parseChain(path, text, hash);
  } catch (error) {
    return { checksums: [], fault: faultOfIndexFile(path, error) };
  }
}

/** The finding for an index file that is damaged or cannot be read. Other errors are thrown again. */
export function faultOfIndexFile(file: string, error: unknown): Finding {
  const isUnreadable = error instanceof GitchunkError && hasCode(error, "io", "not-found");
  return isUnreadable
    ? errorAt({ file }, "unreadable", error.message.replace(`Cannot read "${file}": `, ""))
    : findingFromError(error);
}

function parseChain(path: string, text: string, hash: HashAlgorithm): Chain {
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

/**
 * Git's locks on both forms of an index. Git takes just the lock of the form that it writes, but
 * each kind of write deletes the other form, so we hold both.
 */
export class IndexLock implements Disposable {
  /** The lock on the single file. Write the new file into it and commit it. */
  readonly single: StagedFile;
  /** The lock on the chain file. Absent if no chain is to be written and none can exist. */
  readonly chain: StagedFile | undefined;

  constructor(paths: IndexPaths, options: FileMode & { writesChain: boolean }) {
    this.single = StagedFile.lock(paths.single, options);
    try {
      if (options.writesChain || statOf(paths.chainDir) !== undefined) {
        this.chain = StagedFile.lock(paths.chain, options);
      }
    } catch (error) {
      this.single[Symbol.dispose]();
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.chain?.[Symbol.dispose]();
    this.single[Symbol.dispose]();
  }
}
