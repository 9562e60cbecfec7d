import { GitchunkError } from "../core/errors.ts";
import { retryWhileFilesVanish } from "../io/retry.ts";
import type { Pack } from "../objects/pack.ts";
import type { CommitTable } from "./commit_table.ts";
import type { ScanOptions } from "./pack_scan.ts";

/** Fewer commits than this are never worth a scan, and nor are fewer entries. */
const MIN_READS = 32, MIN_ENTRIES = 1000;

/** Scanning this many pack entries takes about as long as reading one commit alone. */
const ENTRIES_PER_READ = 16;

/** How to load. */
export interface LoaderOptions extends Omit<ScanOptions, "exhaustive"> {
  /** Whether more than a few reads are a sign that most commits will be needed. */
  readonly expectsAll: boolean;
}

/**
 * Decides when to stop reading commits one by one and scan the packs instead, so that a few new
 * commits cost little and a whole history is still fast.
 */
export class CommitLoader {
  readonly #options: LoaderOptions;
  #reads = 0;
  #readsBeforeScan = MIN_READS;

  constructor(
    readonly table: CommitTable,
    options: LoaderOptions,
  ) {
    this.#options = options;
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
      if (this.#options.expectsAll || this.#reads >= breakEven) await this.#scan(packs, false);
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
    const resume = this.#options.task.interrupt();
    const options = { ...this.#options, exhaustive };
    return await scanPacks(this.table, packs, options).finally(resume);
  }
}
