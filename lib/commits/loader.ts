import { GitchunkError } from "../core/errors.ts";
import { retryWhileFilesVanish } from "../io/files.ts";
import type { Pack } from "../objects/pack/pack.ts";
import { peel } from "../objects/tag.ts";
import type { ScanOptions } from "./scan.ts";
import type { CommitTable } from "./table.ts";

/** This many commits are read one by one before a scan is considered. */
const MIN_READS = 32;

/** Packs with fewer entries than this, all together, are never worth a scan. */
const MIN_ENTRIES = 1000;

/** Packs of this many entries hardly ever hold too few commits for a scan. */
const MANY_ENTRIES = 100_000;

/** Scanning this many pack entries takes about as long as reading one commit alone. */
const ENTRIES_PER_READ = 16;

/** How a {@linkcode CommitLoader} works. */
export interface LoaderOptions extends Omit<ScanOptions, "exhaustive"> {
  /** Whether more than a few reads are a sign that most commits will be needed. */
  readonly expectsAll: boolean;
}

/**
 * Loads commits into a table. It reads them one by one until a scan of the packs is cheaper, so
 * that a few new commits cost little and a whole history is still fast.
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

  /** Fills in a commit's row. A hot loop saves the `await` by first asking `table.isLoaded`. */
  async load(row: number): Promise<void> {
    if (this.#countRead()) await this.#scanIfWorthwhile();
    if (!this.table.isLoaded(row)) this.table.load(row);
  }

  /** Follows any tags from an object, as `peel` does. It counts as the read of one commit. */
  async peel(id: Uint8Array): Promise<ReturnType<typeof peel>> {
    if (this.#countRead()) await this.#scanIfWorthwhile();
    return peel(this.table.store, id);
  }

  /**
   * Does some other work, and returns its result. If a long scan is to be expected, this starts it
   * on workers first, so that the two overlap.
   */
  async alongside<T>(work: () => Promise<T>): Promise<T> {
    const results: T[] = [];
    if (this.#options.expectsAll && this.#countEntries() >= MANY_ENTRIES) {
      await this.#scanAll(async () => results.push(await work()));
    }
    return results.length > 0 ? results[0] : await work();
  }

  /** Loads every commit of some packs, and returns their rows in pack order. */
  loadPacks(listPacks: () => Pack[]): Promise<Uint32Array[]> {
    return retryWhileFilesVanish(() => {
      this.table.store.packs.rescan();
      return this.#scan(listPacks(), { exhaustive: true });
    });
  }

  /** Counts a commit that is about to be read alone, and tells whether to think of a scan. */
  #countRead(): boolean {
    this.#reads++;
    return this.#reads >= this.#readsBeforeScan;
  }

  /** Scans the packs if that is now the cheaper way. Commits that it misses are no error. */
  async #scanIfWorthwhile(): Promise<void> {
    const entries = this.#countEntries();
    const breakEven = entries / ENTRIES_PER_READ;
    if (entries < MIN_ENTRIES) this.#readsBeforeScan = Infinity;
    else if (this.#options.expectsAll || this.#reads >= breakEven) await this.#scanAll();
    else this.#readsBeforeScan = breakEven;
  }

  /**
   * Counts the entries of all packs, or gives 0 if an index cannot be read, which would fail a
   * scan.
   */
  #countEntries(): number {
    try {
      return this.table.store.packs.all().reduce((sum, pack) => sum + pack.index.count, 0);
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
      return 0;
    }
  }

  /** Scans all packs. A failure is ignored, since the commits can still be read one by one. */
  async #scanAll(meanwhile = this.#options.meanwhile): Promise<void> {
    try {
      await this.#scan(this.table.store.packs.all(), { exhaustive: false, meanwhile });
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
    }
  }

  /** Scans some packs, with the caller's progress set aside meanwhile. */
  async #scan(
    packs: Pack[],
    how: Pick<ScanOptions, "exhaustive" | "meanwhile">,
  ): Promise<Uint32Array[]> {
    if (packs.length === this.table.store.packs.all().length) this.#readsBeforeScan = Infinity;
    const { scanPacks } = await import("./scan.ts");
    const resume = this.#options.task.interrupt();
    return await scanPacks(this.table, packs, { ...this.#options, ...how }).finally(resume);
  }
}
