import { failure } from "../core/errors.ts";
import { Task, type TaskOptions } from "../core/task.ts";
import { statOf } from "../io/files.ts";
import { requireWrite } from "../io/permissions.ts";
import { IndexLock } from "../layers/chain_file.ts";
import type { Pack } from "../objects/pack/pack.ts";
import { internalsOf, type LocalRepository, type Repository } from "../repository/repository.ts";
import { openStoredIndex, type StoredIndex } from "./chain.ts";
import { type MidxPaths, midxPaths } from "./format.ts";
import type { MidxLayer } from "./layer.ts";
import { PackFolder } from "./pack_folder.ts";
import { listHiddenPacks, restoreHiddenPacks } from "./packs/hidden.ts";
import { isIndexEnabled } from "./settings.ts";

/** Options of every call on a multi-pack-index. */
export interface MultiPackIndexOptions extends TaskOptions {
  /** The object directory: the repository's own, which is the default, or any other. */
  objectDir?: string;
}

/** What one command holds of an object directory: its locks, its index and its packs. */
export class MidxContext implements Disposable {
  readonly repo: LocalRepository;
  readonly objectDir: string;
  readonly paths: MidxPaths;
  readonly packs: PackFolder;
  readonly task: Task;
  readonly #held = new DisposableStack();

  constructor(repository: Repository, options: MultiPackIndexOptions) {
    const repo = internalsOf(repository);
    this.task = new Task(options);
    this.objectDir = repo.resolveAnyObjectDir(options.objectDir);
    const isKnown = repo.objects.directories.includes(this.objectDir);
    this.repo = isKnown ? repo : this.#held.use(repo.withAlternate(this.objectDir));
    this.paths = midxPaths(this.objectDir);
    this.packs = this.#held.use(new PackFolder(this.paths.packDir, this.repo.hash));
  }

  /**
   * Takes Git's locks until the context is disposed of. New files are staged beside the locks, not
   * in them, so that the locks still hold while old files are deleted. Packs that a killed `expire`
   * left hidden are put back.
   */
  lock({ writesChain }: { writesChain: boolean }): void {
    requireWrite(this.objectDir);
    const { sharing } = this.repo;
    this.#held.use(new IndexLock(this.paths, { mode: 0o666, sharing, writesChain }));
    for (const path of restoreHiddenPacks(this.paths.packDir)) {
      this.repo.warn(`Restored "${path}", which an interrupted expire had hidden`);
    }
  }

  /** Opens the index as it is now. */
  openIndex(): StoredIndex {
    return this.#held.use(openStoredIndex(this.paths, this.repo.hash));
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }
}

// What `expire` and `repack` have in common: both act on what a sound, single layer says.

/** Options of the calls that change packs. */
export interface PackUpkeepOptions extends MultiPackIndexOptions {
  /** Reports what would be done. Nothing is written, and read permission is enough. */
  dryRun?: boolean;
}

/** Locks the index and checks its checksum. Gives `undefined` if there is none to act on. */
export async function openForUpkeep(
  context: MidxContext,
  verb: "expire" | "repack",
  { dryRun }: PackUpkeepOptions,
): Promise<MidxLayer | undefined> {
  const { repo, paths, task } = context;
  const hasIndex = isIndexEnabled(repo.config) && (statOf(paths.single) ?? statOf(paths.chain));
  // Locking also puts hidden packs back, which matters most once a gc has removed the index.
  const needsLock = hasIndex || listHiddenPacks(paths.packDir).length > 0;
  if (needsLock && !dryRun) context.lock({ writesChain: false });
  if (!hasIndex) return undefined;
  const stored = context.openIndex();
  await stored.requireSound(task);
  if (stored.layers.length <= 1) return stored.layers[0];
  throw failure(
    "chain",
    `Cannot ${verb} with "${paths.chain}": it has ${stored.layers.length} layers, expected one; ` +
      'merge them with "multi-pack-index compact" first',
  );
}

/** Checks that the listed packs are all there, and finds those that a rewrite adds. */
export function findUnlistedPacks({ packs, repo }: MidxContext, layer: MidxLayer): Pack[] {
  for (const name of layer.packNames) packs.require(name, layer.path);
  const listed = new Set(layer.packNames);
  return packs.scan((name) => !listed.has(name), repo.warn);
}
