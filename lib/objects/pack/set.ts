import { CorruptFileError } from "../../core/errors.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { FilePool } from "../../io/file_source.ts";
import { isNotFound } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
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
  /** Whether it knows all objects of the pack with this `.idx` name. */
  covers(name: string): boolean;
  close(): void;
}

/** The packs of some object directories, and the search for an object among them. */
export class PackSet {
  /** Keeps the packs' open files few. */
  readonly pool: FilePool = new FilePool();
  /** The position in its index of the object that a search last found. */
  position = -1;
  /** Why an index could not be searched, if one could not. */
  indexFault: CorruptFileError | undefined;
  readonly #directories: readonly string[];
  readonly #hash: HashAlgorithm;
  readonly #warn: (message: string) => void;
  readonly #locators: PackLocator[] = [];
  #byDirectory: Map<string, Map<string, Pack>> | undefined;
  /** The packs that no locator covers, with the last one that had an object in front. */
  #searchOrder: Pack[] = [];
  readonly #unreadable = new Set<Pack>();

  constructor(objectDirs: readonly string[], hash: HashAlgorithm, warn: (text: string) => void) {
    this.#directories = objectDirs.map((directory) => join(directory, "pack"));
    this.#hash = hash;
    this.#warn = warn;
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

  /** Lists the folders again, and tells whether any pack came or went. */
  rescan(): boolean {
    const before = this.#byDirectory;
    let changed = false;
    this.#byDirectory = new Map(this.#directories.map((directory) => {
      const known = before?.get(directory) ?? new Map<string, Pack>();
      const present = new Map<string, Pack>();
      for (const name of listPackIndexes(directory)) {
        const listing = statPack(directory, name);
        const old = known.get(name);
        if (listing === undefined) continue;
        present.set(
          name,
          old?.size === listing.size ? old : new Pack(listing, this.#hash, this.pool),
        );
        changed ||= present.get(name) !== old;
      }
      for (const [name, pack] of known) {
        if (present.get(name) === pack) continue;
        pack.close();
        changed = true;
      }
      return [directory, present];
    }));
    this.#planSearch();
    return changed;
  }

  /** The pack that most likely holds an ID, checked against its index. Sets `position`. */
  find(id: Uint8Array, at: number): Pack | undefined {
    if (this.#byDirectory === undefined) this.rescan();
    for (const locator of this.#locators) {
      const pack = this.#byDirectory!.get(locator.directory)?.get(locator.packOf(id, at) ?? "");
      if (pack !== undefined && this.holds(pack, id, at)) return pack;
    }
    const order = this.#searchOrder;
    for (let i = 0; i < order.length; i++) {
      const pack = order[i];
      if (!this.holds(pack, id, at)) continue;
      if (i > 0) order.copyWithin(1, 0, i)[0] = pack;
      return pack;
    }
    return undefined;
  }

  /** Tells whether a pack's index has an ID. Sets `position`. */
  holds(pack: Pack, id: Uint8Array, at: number): boolean {
    if (this.#unreadable.size > 0 && this.#unreadable.has(pack)) return false;
    try {
      return (this.position = pack.index.ids.find(id, at)) >= 0;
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

  close(): void {
    for (const locator of this.#locators.splice(0)) locator.close();
    if (this.#byDirectory !== undefined) { for (const pack of this.all()) pack.close(); }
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
    this.#unreadable.add(pack);
    this.indexFault ??= error;
    this.#warn(error.message);
  }
}
