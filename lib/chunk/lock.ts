// Lets a writer hold a file's lock while it reads the old file and works out the new one.
import { checkOptions, Expect, type OptionRules } from "../core/arguments.ts";
import { dirname, resolve } from "../io/paths.ts";
import { requireRead, requireWrite } from "../io/permissions.ts";
import type { Sharing } from "../io/sharing.ts";
import { StagedFile } from "../io/staged_file.ts";

/** Git's lock on a path. Writing to it releases it, and so does disposing of it. */
export interface ChunkFileLock extends Disposable {
  /** The absolute path of the file that it guards. */
  readonly path: string;
}

/** Options of {@linkcode lockChunkFile}, which decide the new file's mode. */
export interface LockOptions {
  /** Makes the file read-only, as those in an object directory are. */
  readOnly?: boolean;
  /** What `sharingOf` gives for the repository that the file is in. */
  sharing?: Sharing;
}

const LOCK_RULES: OptionRules<LockOptions> = { readOnly: Expect.boolean, sharing: Expect.object };

/** The lock file of each lock that is held and has not been written to. */
const stagedFiles = new WeakMap<ChunkFileLock, StagedFile>();

/**
 * Locks a path as Git does, for a later `writeChunkFile`. No other writer can then replace the file
 * between its being read and its being written. Throws a `LockError` if another holds the lock.
 *
 * @example
 * ```ts
 * import { defineFormat, lockChunkFile, openChunkFile, writeChunkFile } from "@gitchunk/gitchunk/chunk";
 *
 * const counter = defineFormat({
 *   name: "counter",
 *   signature: "CNTR",
 *   hash: "sha256",
 *   header: { chunkCount: { size: 4, role: "chunkCount" } },
 *   chunks: { HITS: { meaning: "hits", required: true, record: { hits: "u32" } } },
 * });
 * const path = await Deno.makeTempFile();
 * await writeChunkFile(counter, path, { chunks: [{ id: "HITS", records: [{ hits: 7 }] }] });
 *
 * using lock = lockChunkFile(path);
 * using old = await openChunkFile(counter, path);
 * const hits = old.chunk("HITS").recordSync(0).hits + 1;
 * await writeChunkFile(counter, lock, { chunks: [{ id: "HITS", records: [{ hits }] }] });
 * await Deno.remove(path);
 * ```
 *
 * @param path The file to lock. It need not exist, and its folder is created.
 * @param options The mode of the file that will be written.
 * @returns The lock. Declare it with `using`.
 */
export function lockChunkFile(path: string, options: LockOptions = {}): ChunkFileLock {
  checkOptions("lock the chunk file", options, LOCK_RULES);
  const target = resolve(path);
  requireWrite(dirname(target));
  requireRead(dirname(target));
  const mode = options.readOnly ? 0o444 : 0o666;
  const staged = StagedFile.lock(target, { mode, sharing: options.sharing ?? undefined });
  const lock = {
    path: target,
    [Symbol.dispose](): void {
      if (stagedFiles.delete(lock)) staged[Symbol.dispose]();
    },
  };
  stagedFiles.set(lock, staged);
  return lock;
}

/** Tells a lock from a stream. */
export function isLock(destination: WritableStream | ChunkFileLock): destination is ChunkFileLock {
  return !("getWriter" in destination);
}

/** Hands a lock's file over to the one write that it serves, which has to commit or dispose of it. */
export function takeStagedFile(lock: ChunkFileLock): StagedFile {
  const staged = stagedFiles.get(lock);
  if (staged === undefined) {
    throw new TypeError(`Cannot write "${lock.path}": its lock is not held`);
  }
  stagedFiles.delete(lock);
  return staged;
}
