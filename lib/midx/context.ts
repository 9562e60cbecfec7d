import type { ParallelOptions, Task, TaskOptions } from "../core/task.ts";
import { requireWrite } from "../io/permissions.ts";
import { IndexLock } from "../layers/install.ts";
import type { Call } from "../repository/call.ts";
import type { LocalRepository } from "../repository/repository.ts";
import { type MidxChain, openMidxChain } from "./chain.ts";
import { type MidxPaths, midxPaths } from "./format.ts";
import { PackFolder } from "./pack_folder.ts";
import { restoreHiddenPacks } from "./packs/hidden.ts";

/** Options of every call on a multi-pack-index. */
export interface MultiPackIndexOptions extends TaskOptions {
  /** The object directory: the repository's own, which is the default, or any other. */
  objectDir?: string;
}

/** What one call holds open in an object directory: its locks, its index and its packs. */
export class MidxContext implements Disposable {
  readonly repo: LocalRepository;
  readonly objectDir: string;
  readonly paths: MidxPaths;
  readonly packs: PackFolder;
  readonly task: Task;
  /** The most threads to use, if the caller has set a limit. */
  readonly threads: number | undefined;
  readonly #held = new DisposableStack();

  constructor({ repo, task }: Call, options: MultiPackIndexOptions & ParallelOptions) {
    this.task = task;
    this.threads = options.threads;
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
  openIndex(): MidxChain {
    return this.#held.use(openMidxChain(this.paths, this.repo.hash));
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }
}
