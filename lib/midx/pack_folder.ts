import { corruption, GitchunkError } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { FilePool } from "../io/file_source.ts";
import { statOf } from "../io/files.ts";
import { join } from "../io/paths.ts";
import { listPackIndexes, Pack, statPack } from "../objects/pack/pack.ts";
import { isPackName } from "./pack_names.ts";

/**
 * The packs of one folder, by `.idx` name. It keeps few files open, however many packs there are.
 */
export class PackFolder implements Disposable {
  readonly #packs = new Map<string, Pack>();
  readonly #pool = new FilePool();

  constructor(readonly directory: string, readonly hash: HashAlgorithm) {}

  /** The pack with a name, if its `.pack` file exists. */
  get(name: string): Pack | undefined {
    if (!this.#packs.has(name)) {
      const listing = statPack(this.directory, name);
      if (listing !== undefined) this.#packs.set(name, new Pack(listing, this.hash, this.#pool));
    }
    return this.#packs.get(name);
  }

  /**
   * Returns a pack that the file `listedIn` lists, or throws that file's error if it is missing.
   */
  require(name: string, listedIn: string): Pack {
    const pack = this.get(name);
    if (pack !== undefined) return pack;
    const reason = `the listed pack "${name.replace(/\.idx$/, ".pack")}" is missing`;
    throw corruption("missing-pack", { file: listedIn, chunk: "PNAM" }, reason);
  }

  /**
   * Lists the usable packs whose names are wanted, and warns of the unusable ones. They come in the
   * file system's order, which is what settles Git's ties.
   */
  scan(isWanted: (name: string) => boolean, warn: (message: string) => void): Pack[] {
    const usable: Pack[] = [];
    for (const name of listPackIndexes(this.directory).filter(isWanted)) {
      const pack = isPackName(name) ? this.get(name) : undefined;
      if (pack === undefined) {
        warn(`Cannot index "${join(this.directory, name)}": it has no pack; leaving it out`);
        continue;
      }
      const fault = indexFaultOf(pack);
      if (fault === undefined) usable.push(pack);
      else warn(`${fault.message}; leaving it out`);
    }
    return usable;
  }

  /** Closes the files, and forgets what was seen of the folder. */
  forget(): void {
    for (const pack of this.#packs.values()) pack.close();
    this.#packs.clear();
  }

  [Symbol.dispose](): void {
    this.forget();
  }
}

/** Why a pack's index cannot be opened, if it cannot. */
function indexFaultOf(pack: Pack): GitchunkError | undefined {
  try {
    pack.openIndex();
  } catch (error) {
    if (error instanceof GitchunkError) return error;
    throw error;
  }
}

/** The number of objects in a pack. One whose index cannot be opened has none. */
export function objectCountOf(pack: Pack): number {
  return indexFaultOf(pack) === undefined ? pack.index.count : 0;
}

/** Tells whether a pack is kept (`.keep`), cruft (`.mtimes`) or from a promisor remote. */
export function hasMarker(pack: Pack, marker: ".keep" | ".mtimes" | ".promisor"): boolean {
  return statOf(pack.pathOf(marker)) !== undefined;
}
