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
import { type Lease, Shared } from "./shared.ts";
import { readSharing } from "./shared_repository.ts";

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

/** Opens something of a repository that its calls share, such as the commit-graph. */
export type SharedOpener<T extends Disposable> = (repo: LocalRepository) => T;

/**
 * A repository with the config and the alternates that it had at one time, and the parts that only
 * this package may use. A `RepositoryHandle` replaces it when those change.
 */
export class LocalRepository implements Disposable {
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
  readonly #shared = new Map<SharedOpener<Disposable>, Shared<Disposable>>();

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
    this.objects = new ObjectStore({ directories, hash: this.hash, warn });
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

  /** A second view of this repository that also reads the objects of another directory. */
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

  /** Starts a use of what `open` gives, which is opened once for all calls while its files last. */
  share<T extends Disposable>(open: SharedOpener<T>): Lease<T> {
    if (!this.#shared.has(open)) {
      this.#shared.set(open, new Shared((watch) => watch.record(() => open(this))));
    }
    return this.#shared.get(open)!.lease() as Lease<T>;
  }

  /** Lets go of the packs and indexes that have changed, and learns of new ones. */
  refresh(): void {
    this.objects.packs.refresh();
    for (const shared of this.#shared.values()) shared.refresh();
  }

  [Symbol.dispose](): void {
    for (const shared of this.#shared.values()) shared[Symbol.dispose]();
    this.objects.close();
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
