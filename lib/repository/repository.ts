import { failure, type GitchunkError } from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { realPathOf, statOf } from "../io/files.ts";
import { join, resolve, sep } from "../io/paths.ts";
import { canRead, requireRead } from "../io/permissions.ts";
import type { Sharing } from "../io/sharing.ts";
import { ObjectStore } from "../objects/store.ts";
import { listObjectDirectories } from "./alternates.ts";
import type { Config } from "./config/config.ts";
import type { RepositoryPaths } from "./discovery.ts";
import { canonicalPath, envPath } from "./environment.ts";
import type { RepositoryFormat } from "./format.ts";
import { readGrafts, readShallow } from "./grafts.ts";
import type { RefStore } from "./refs/refs.ts";
import { readSharing } from "./shared_repository.ts";

/**
 * An open repository, as `openRepository` gives it. All its paths are absolute.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * assert.equal(repo.hash, "sha1");
 * ```
 */
export interface Repository extends Disposable {
  /** The Git directory. A linked worktree has its own. */
  readonly gitDir: string;
  /** The Git directory that all worktrees share. */
  readonly commonDir: string;
  /** The top of the work tree. A bare repository has none. */
  readonly workTree: string | undefined;
  /** The repository's own object directory, where its indexes are. */
  readonly objectDir: string;
  /** The hash function of its object IDs. */
  readonly hash: HashAlgorithm;
  /** Closes the files that it has open. */
  close(): void;
}

/** What a {@linkcode LocalRepository} is made of. */
export interface RepositoryParts {
  readonly cwd: string;
  readonly layout: RepositoryPaths;
  readonly format: RepositoryFormat;
  readonly config: Config;
  readonly refs: RefStore;
  readonly warn: (message: string) => void;
  /** An object directory to read as if it were an alternate. */
  readonly extraObjectDir?: string;
}

/** A repository on disk, with the parts that only this package may use. */
export class LocalRepository implements Repository {
  readonly gitDir: string;
  readonly commonDir: string;
  readonly workTree: string | undefined;
  readonly objectDir: string;
  readonly hash: HashAlgorithm;
  /** The folder that it was opened from. The user's relative paths start there. */
  readonly cwd: string;
  readonly format: RepositoryFormat;
  readonly config: Config;
  readonly objects: ObjectStore;
  readonly refs: RefStore;
  readonly sharing: Sharing | undefined;
  /** Passes a message to `onWarning`, once. */
  readonly warn: (message: string) => void;
  isClosed = false;
  readonly #resources = new Set<Disposable>();

  constructor({ cwd, layout, format, config, refs, warn, extraObjectDir }: RepositoryParts) {
    this.gitDir = layout.gitDir;
    this.commonDir = layout.commonDir;
    this.workTree = layout.workTree;
    this.objectDir = layout.objectDir;
    this.hash = format.hash;
    this.cwd = cwd;
    this.format = format;
    this.config = config;
    this.refs = refs;
    this.sharing = readSharing(config);
    this.warn = warn;
    const directories = listObjectDirectories(this.objectDir, cwd, warn);
    if (extraObjectDir !== undefined) {
      const extra = listObjectDirectories(extraObjectDir, cwd, warn);
      directories.push(...extra.filter((directory) => !directories.includes(directory)));
    }
    this.objects = this.adopt(new ObjectStore({ directories, hash: this.hash, warn }));
  }

  /** The entry of `objects.directories` that a user's path means. The default is the own one. */
  resolveObjectDir(path?: string): string {
    if (path === undefined) return this.objectDir;
    const known = this.#findKnownObjectDir(path);
    if (known !== undefined) return known;
    const choices = this.objects.directories.map((directory) => `"${directory}"`).join(", ");
    throw this.#badObjectDir(path, `expected the repository's own or an alternate (${choices})`);
  }

  /** Like `resolveObjectDir`, but also takes a folder that this repository does not borrow from. */
  resolveAnyObjectDir(path?: string): string {
    if (path === undefined) return this.objectDir;
    const known = this.#findKnownObjectDir(path);
    if (known !== undefined) return known;
    const readings = this.#readingsOf(path);
    const found = readings.find((reading) => canRead(reading) && statOf(reading)?.isDirectory);
    if (found !== undefined) return canonicalPath(found);
    for (const reading of readings) requireRead(reading);
    throw this.#badObjectDir(path, "no such folder exists");
  }

  /** A second handle on this repository that also reads the objects of another directory. */
  withAlternate(extraObjectDir: string): LocalRepository {
    const { cwd, format, config, refs, warn } = this;
    return new LocalRepository({ cwd, layout: this, format, config, refs, warn, extraObjectDir });
  }

  /** The commits whose parents were not fetched, or `undefined` if the clone is not shallow. */
  shallowCommits(): string[] | undefined {
    return readShallow(this.#locate("shallow", "GIT_SHALLOW_FILE"), 2 * hashLength(this.hash));
  }

  /** The parents that `info/grafts` gives to commits. */
  grafts(): Map<string, string[]> {
    const file = this.#locate("info/grafts", "GIT_GRAFT_FILE");
    return readGrafts(file, 2 * hashLength(this.hash), this.warn);
  }

  /** Has a resource closed along with the repository. */
  adopt<T extends Disposable>(resource: T): T {
    this.#resources.add(resource);
    return resource;
  }

  close(): void {
    for (const resource of this.#resources) resource[Symbol.dispose]();
    this.#resources.clear();
    this.isClosed = true;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Just the public fields: the config can hold tokens, which must not end up in a log. */
  toJSON(): Omit<Repository, "close" | typeof Symbol.dispose> {
    const { gitDir, commonDir, workTree, objectDir, hash } = this;
    return { gitDir, commonDir, workTree, objectDir, hash };
  }

  [Symbol.for("nodejs.util.inspect.custom")](): unknown {
    return this.toJSON();
  }

  /** What a relative path may mean. Git starts it at the top of the work tree, so that is first. */
  #readingsOf(path: string): string[] {
    const { cwd, workTree } = this;
    const top = workTree !== undefined && cwd.startsWith(workTree + sep) ? workTree : cwd;
    return [resolve(top, path), resolve(cwd, path)];
  }

  #findKnownObjectDir(path: string): string | undefined {
    for (const reading of this.#readingsOf(path)) {
      const real = canRead(reading) ? realPathOf(reading) : reading;
      const found = this.objects.directories.find((directory) => realPathOf(directory) === real);
      if (found !== undefined) return found;
    }
  }

  #badObjectDir(path: string, reason: string): GitchunkError {
    const message = `Cannot use the object directory "${resolve(this.cwd, path)}": ${reason}`;
    return failure("object-dir", message);
  }

  /** A file of the common directory that a variable can move. */
  #locate(name: string, variable: string): string {
    const file = envPath(variable, this.cwd) ?? join(this.commonDir, name);
    requireRead(file);
    return file;
  }
}

/** Opens up a repository that a caller has passed in. */
export function internalsOf(repository: Repository): LocalRepository {
  if (!(repository instanceof LocalRepository)) {
    throw new TypeError(
      "Cannot use the repository: expected the awaited result of openRepository()",
    );
  }
  if (!repository.isClosed) return repository;
  throw new TypeError(`Cannot use the repository "${repository.gitDir}": it is closed`);
}
