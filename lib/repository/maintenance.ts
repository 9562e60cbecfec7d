// Keeps a job that deletes objects apart from Git's own maintenance. Two jobs that each delete one
// copy of an object, counting on the other copy, lose it between them.
import { describeAge, failure, LockError } from "../core/errors.ts";
import { statOf } from "../io/files.ts";
import { dirname, join } from "../io/paths.ts";
import { canRead, requireRead, requireWrite } from "../io/permissions.ts";
import { StagedFile } from "../io/staged_file.ts";
import { readConfigFile } from "./config/includes.ts";
import { canonicalPath } from "./environment.ts";
import { readFormat } from "./format.ts";
import type { LocalRepository } from "./repository.ts";

/** How long a `gc.pid` counts. Git takes an older one for the leftover of a killed gc. */
const GC_PID_LIFETIME_MS = 12 * 3_600_000;

/**
 * Takes the lock that `git maintenance` holds while it runs. Throws a `LockError` if someone has
 * it, or if a `git gc` is running.
 */
export function lockMaintenance(repo: LocalRepository, objectDir: string): Disposable {
  requireWrite(objectDir);
  requireNoGc(repo, objectDir);
  return takeMaintenanceLock(repo, objectDir);
}

/** Takes that lock even while a `git gc` is running, for a job that looks for one by itself. */
export function takeMaintenanceLock(repo: LocalRepository, objectDir: string): Disposable {
  requireWrite(objectDir);
  return StagedFile.lock(join(objectDir, "maintenance"), { mode: 0o666, sharing: repo.sharing });
}

/** Throws a `LockError` while a `git gc` may be at work on an object directory. */
export function requireNoGc(repo: LocalRepository, objectDir: string): void {
  for (const gitDir of ownersOf(repo, objectDir)) {
    const file = join(gitDir, "gc.pid");
    requireRead(file);
    const modified = statOf(file)?.mtime;
    if (!modified) continue;

    const age = Math.max(0, Date.now() - modified.getTime());
    if (age > GC_PID_LIFETIME_MS) continue;
    const error = new LockError(file, age);
    error.message = `Cannot delete objects while git gc is running: "${file}" is ` +
      `${describeAge(age)} old; try again later, or remove that file if the gc was killed`;
    throw error;
  }
}

/** Throws if a repository that keeps its objects in a directory forbids deleting them. */
export function requireNotPrecious(repo: LocalRepository, objectDir: string): void {
  for (const gitDir of ownersOf(repo, objectDir)) {
    const file = join(gitDir, "config");
    requireRead(file);
    if (!statOf(file)?.isFile || !readFormat(readConfigFile(file)).preciousObjects) continue;
    throw failure(
      "precious-objects",
      `Cannot delete objects in "${objectDir}": extensions.preciousObjects in "${file}" forbids it`,
    );
  }
}

/** Tells whether Git may heed the `.promisor` files of an object directory. */
export function mayHavePromisorRemote(repo: LocalRepository, objectDir: string): boolean {
  // This repository's config says nothing about the remotes of another directory's owner.
  if (objectDir !== repo.objectDir) return true;
  return repo.config.entries.some(({ key }) =>
    key === "extensions.partialclone" || /^remote\..*\.partialclonefilter$/.test(key) ||
    (/^remote\..*\.promisor$/.test(key) && repo.config.getBoolean(key))
  );
}

/**
 * Tells whether trees, which filters need, may be missing. A partial clone has them all only if it
 * left out nothing but blobs.
 */
export function mayLackTrees(repo: LocalRepository): boolean {
  if (!mayHavePromisorRemote(repo, repo.objectDir)) return false;
  const filters = repo.config.entries.filter(({ key }) => key.endsWith(".partialclonefilter"));
  return filters.length === 0 || filters.some(({ value }) => !value?.startsWith("blob:"));
}

/**
 * Lists the Git directories whose gc deletes from an object directory: the folder that holds it,
 * and this repository's if the directory is its own. The two differ where `objects` is a link.
 */
function ownersOf(repo: LocalRepository, objectDir: string): string[] {
  const holder = dirname(canonicalPath(objectDir));
  if (objectDir !== repo.objectDir) return [holder];
  return holder !== repo.commonDir && canRead(holder) ? [repo.commonDir, holder] : [repo.commonDir];
}
