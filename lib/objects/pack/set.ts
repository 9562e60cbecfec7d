import { CorruptFileError } from "../../core/errors.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { FilePool } from "../../io/file_source.ts";
import { isNotFound } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { Stamp } from "../../io/watch.ts";
import { listPackIndexes, Pack, statPack } from "./pack.ts";

/**
 * A hint at which pack holds an object, such as a multi-pack-index gives. The pack's own index has
 * the last word, so a stale or damaged locator costs time, never correctness.
 */
export interface PackLocator {
  /** The `pack` folder that it speaks for. */
  readonly directory: string;
  /** The `.idx` name of the pack that holds the ID at `id[at]`. It must not throw for damage. */
  packOf(id: Uint8Array, at: number): string | undefined;
  /** Tells whether it knows all objects of the pack with this `.idx` name. */
  covers(name: string): boolean;
  /** Lets go of its files if they have changed, and tells whether they had. */
  refresh(): boolean;
  close(): void;
}

/** The packs of some object directories, and the search for an object among them. */
export class PackSet {
  /** Keeps the packs' open files few. */
  readonly pool: FilePool = new FilePool();
  /**
   * The position in its index of the object that `find` or `holds` last found. It is kept here
   * because returning a pair would allocate for every object that is read.
   */
  position = -1;
  readonly #directories: readonly string[];
  readonly #hash: HashAlgorithm;
  readonly #warn: (message: string) => void;
  readonly #locators: PackLocator[] = [];
  #byDirectory: Map<string, Map<string, Pack>> | undefined;
  /** The folders as they were when they were last listed. */
  #folderStamps: Stamp[] = [];
  /** The packs that no locator covers, with the last one that had an object in front. */
  #searchOrder: Pack[] = [];
  /** The packs whose indexes are damaged, and how. */
  readonly #unreadable = new Map<Pack, CorruptFileError>();

  constructor(objectDirs: readonly string[], hash: HashAlgorithm, warn: (text: string) => void) {
    this.#directories = objectDirs.map((directory) => join(directory, "pack"));
    this.#hash = hash;
    this.#warn = warn;
  }

  /** Why an index could not be searched, if one could not. */
  get indexFault(): CorruptFileError | undefined {
    return this.#unreadable.values().next().value;
  }

  /** Every pack, directory by directory, and newer before older. */
  all(): Pack[] {
    if (this.#byDirectory === undefined) this.rescan();
    return [...this.#byDirectory!.values()].flatMap((packs) =>
      [...packs.values()].sort((a, b) => b.mtime - a.mtime)
    );
  }

  /** Takes a locator, which is closed along with the set. */
  addLocator(locator: PackLocator): void {
    this.#locators.push(locator);
    if (this.#byDirectory !== undefined) this.#planSearch();
  }

  /**
   * Brings the set up to date for a new call, at the cost of a `stat` for each folder if nothing has
   * changed. A pack that was mended in place shows in no folder, but a failed read calls `rescan`.
   */
  refresh(): void {
    if (this.#byDirectory === undefined) return;
    const changedLocators = this.#locators.filter((locator) => locator.refresh());
    for (const packs of this.#byDirectory.values()) {
      for (const pack of packs.values()) {
        if (pack.wasOpenedRacily || this.#unreadable.has(pack)) this.#forgetContent(pack);
      }
    }
    const isListingCurrent = this.#folderStamps.every((stamp) => stamp.isCurrent());
    if (!isListingCurrent) this.rescan();
    else if (changedLocators.length > 0) this.#planSearch();
  }

  /** Lists the folders again, and tells whether any pack came, went or was changed. */
  rescan(): boolean {
    const stamps = this.#directories.map((directory) => new Stamp(directory));
    const byDirectory = new Map<string, Map<string, Pack>>();
    let hasChanged = false;
    for (const directory of this.#directories) {
      const known = this.#byDirectory?.get(directory) ?? new Map<string, Pack>();
      const present = this.#list(directory, known);
      for (const [name, pack] of known) {
        if (present.get(name) === pack && !pack.hasChanged()) continue;
        this.#forgetContent(pack);
        hasChanged = true;
      }
      hasChanged ||= present.size !== known.size;
      byDirectory.set(directory, present);
    }
    // A call that still holds an index of a pack that was closed may have opened its file again.
    if (hasChanged) this.pool.release();
    this.#folderStamps = stamps;
    this.#byDirectory = byDirectory;
    this.#planSearch();
    return hasChanged;
  }

  /** The pack that most likely holds an ID, checked against its index. Sets `position`. */
  find(id: Uint8Array, at: number): Pack | undefined {
    if (this.#byDirectory === undefined) this.rescan();
    for (const locator of this.#locators) {
      const name = locator.packOf(id, at);
      if (name === undefined) continue;
      const pack = this.#byDirectory!.get(locator.directory)?.get(name);
      if (pack !== undefined && this.holds(pack, id, at)) return pack;
    }
    const order = this.#searchOrder;
    for (let i = 0; i < order.length; i++) {
      const pack = order[i];
      if (!this.holds(pack, id, at)) continue;
      if (i > 0) {
        order.copyWithin(1, 0, i);
        order[0] = pack;
      }
      return pack;
    }
    return undefined;
  }

  /** Tells whether a pack's index has an ID. Sets `position`. */
  holds(pack: Pack, id: Uint8Array, at: number): boolean {
    if (this.#unreadable.size > 0 && this.#unreadable.has(pack)) return false;
    try {
      this.position = pack.index.ids.find(id, at);
      return this.position >= 0;
    } catch (error) {
      this.#passOver(pack, error);
      return false;
    }
  }

  /** The packed IDs that start with some hex digits, with repeats. */
  idsWithPrefix(prefix: string): string[] {
    return this.all().flatMap((pack) => {
      try {
        return pack.index.ids.findPrefix(prefix).map((position) => pack.index.ids.hexAt(position));
      } catch (error) {
        this.#passOver(pack, error);
        return [];
      }
    });
  }

  /** Closes every file for good, and drops the indexes' pages. */
  close(): void {
    for (const locator of this.#locators.splice(0)) locator.close();
    for (const packs of this.#byDirectory?.values() ?? []) {
      for (const pack of packs.values()) pack.close();
    }
    this.pool.close();
  }

  /** The packs of a folder, by name. One that is known, and has its old size, is kept. */
  #list(directory: string, known: ReadonlyMap<string, Pack>): Map<string, Pack> {
    const present = new Map<string, Pack>();
    for (const name of listPackIndexes(directory)) {
      const listing = statPack(directory, name);
      if (listing === undefined) continue;
      const old = known.get(name);
      const pack = old?.size === listing.size ? old : new Pack(listing, this.#hash, this.pool);
      pack.mtime = listing.mtime;
      present.set(name, pack);
    }
    return present;
  }

  #forgetContent(pack: Pack): void {
    pack.close();
    this.#unreadable.delete(pack);
  }

  #planSearch(): void {
    this.#searchOrder = this.all().filter(({ directory, name }) =>
      !this.#locators.some((locator) => locator.directory === directory && locator.covers(name))
    );
  }

  /** Lets a search go on past an index that was deleted or is damaged. */
  #passOver(pack: Pack, error: unknown): void {
    if (isNotFound(error)) return;
    if (!(error instanceof CorruptFileError)) throw error;
    this.#unreadable.set(pack, error);
    this.#warn(error.message);
  }
}
