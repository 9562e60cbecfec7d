// The steps that put a new file of an index in place. After each of them, whatever a reader can
// find is complete: the new form is there before the old one goes.
import { GitchunkError } from "../core/errors.ts";
import { removeFile, statOf } from "../io/files.ts";
import { type FileMode, StagedFile } from "../io/staged_file.ts";
import type { Layer } from "./chain.ts";
import { encodeChain, type IndexPaths } from "./chain_file.ts";

/**
 * Git's locks on both forms of an index. Git takes only the lock of the form that it writes, but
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

/** Makes a staged file the index, in place of the single file or the chain. */
export function commitSingle(paths: IndexPaths, staged: StagedFile): void {
  staged.commit(paths.single);
  removeFile(paths.chain);
}

/** Writes the list of a chain's layers into a staged file, and makes it durable. */
export function stageChain(staged: StagedFile, checksums: readonly string[]): void {
  staged.write(encodeChain(checksums));
  staged.seal();
}

/** Makes a staged list of layers, which must be in place, the index. */
export function commitChain(paths: IndexPaths, staged: StagedFile): void {
  staged.commit(paths.chain);
  removeFile(paths.single);
}

/**
 * Gives a chain's lowest layer its name in the chain's folder, if it is still the single file.
 * Tells whether it was. A rename would leave no whole index for a moment, so this makes a link.
 */
export function linkIntoChain(paths: IndexPaths, base: Layer | undefined, mode: FileMode): boolean {
  if (base?.file.name !== paths.single) return false;
  StagedFile.link(paths.single, paths.layer(base.checksum), mode);
  return true;
}

/**
 * Does a step for each old file. The new index is in place by now, so a failure is only a warning.
 */
export function tidyUp(
  files: readonly string[],
  step: (path: string) => void,
  warn: (message: string) => void,
): void {
  for (const path of files) {
    try {
      step(path);
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
      warn(error.message);
    }
  }
}
