import { GitchunkError } from "../core/errors.ts";
import type { Task } from "../core/task.ts";
import { retryWhileFilesVanish } from "../io/retry.ts";
import type { Pack } from "../objects/pack.ts";
import type { CommitTable } from "./commit_table.ts";

/** Fewer commits than this are never worth a scan, and nor are fewer entries. */
const MIN_READS = 32, MIN_ENTRIES = 1000;

/** Scanning this many pack entries takes about as long as reading one commit alone. */
const ENTRIES_PER_READ = 16;

/**
 * Decides when to stop reading commits one by one and scan the packs instead, so that a few new
 * commits cost little and a whole history is still fast.
 */
export class CommitLoader {
  readonly #task: Task;
  readonly #threads: number | undefined;
  readonly #expectsAll: boolean;
  #reads = 0;
  #readsBeforeScan = MIN_READS;

  /** With `expectsAll`, more than a few reads are taken as a sign that most commits are needed. */
  constructor(
    readonly table: CommitTable,
    options: { task: Task; threads: number | undefined; expectsAll: boolean },
  ) {
    ({ task: this.#task, threads: this.#threads, expectsAll: this.#expectsAll } = options);
    // A repository that has been open for long may still see commits that have since been pruned.
    table.store.packs.rescan();
  }

  /** Counts a commit that is about to be read alone. If true, call `scanIfWorthwhile` first. */
  isScanDue(): boolean {
    return ++this.#reads >= this.#readsBeforeScan;
  }

  /** Scans the packs if that is now the cheaper way. Commits that it misses are no error. */
  async scanIfWorthwhile(): Promise<void> {
    this.#readsBeforeScan = Infinity;
    try {
      const packs = this.table.store.packs.all();
      const entries = packs.reduce((sum, pack) => sum + pack.index.count, 0);
      const breakEven = entries / ENTRIES_PER_READ;
      if (entries < MIN_ENTRIES) return;
      if (this.#expectsAll || this.#reads >= breakEven) await this.#scan(packs, false);
      else this.#readsBeforeScan = breakEven;
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
    }
  }

  /** Loads every commit of some packs, and returns their rows in pack order. */
  loadPacks(listPacks: () => Pack[]): Promise<Uint32Array[]> {
    return retryWhileFilesVanish(() => {
      this.table.store.packs.rescan();
      return this.#scan(listPacks(), true);
    });
  }

  async #scan(packs: Pack[], exhaustive: boolean): Promise<Uint32Array[]> {
    if (packs.length === this.table.store.packs.all().length) this.#readsBeforeScan = Infinity;
    const { scanPacks } = await import("./pack_scan.ts");
    const resume = this.#task.interrupt();
    const options = { task: this.#task, threads: this.#threads, exhaustive };
    return await scanPacks(this.table, packs, options).finally(resume);
  }
}
