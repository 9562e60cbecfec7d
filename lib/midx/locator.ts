import { GitchunkError } from "../core/errors.ts";
import { errorFromFinding } from "../core/finding.ts";
import { Watch } from "../io/watch.ts";
import type { PackLocator } from "../objects/pack/set.ts";
import type { LocalRepository } from "../repository/repository.ts";
import { type MidxChain, openMidxChain } from "./chain.ts";
import { type MidxPaths, midxPaths } from "./format.ts";
import { isIndexEnabled } from "./settings.ts";

/** Has a repository look objects up through the index of each of its object directories. */
export function attachMultiPackIndexes(repo: LocalRepository): void {
  if (!isIndexEnabled(repo.config)) return;
  for (const objectDir of repo.objects.directories) {
    repo.objects.packs.addLocator(new MidxLocator(repo, midxPaths(objectDir)));
  }
}

/** Opens the index at the first lookup, so that a command that reads no object pays nothing. */
class MidxLocator implements PackLocator {
  readonly directory: string;
  readonly #repo: LocalRepository;
  readonly #paths: MidxPaths;
  #chain: MidxChain | undefined;
  /** What was read in opening the index. There is none until that has been tried. */
  #watch: Watch | undefined;

  constructor(repo: LocalRepository, paths: MidxPaths) {
    this.directory = paths.packDir;
    this.#repo = repo;
    this.#paths = paths;
  }

  packOf(id: Uint8Array, at: number): string | undefined {
    const chain = this.#open();
    if (chain === undefined) return undefined;
    try {
      const position = chain.find(id, at);
      return position < 0 ? undefined : chain.packNameAt(position);
    } catch (error) {
      this.#report(error);
    }
  }

  covers(name: string): boolean {
    return this.#open()?.packNames.has(name) ?? false;
  }

  refresh(): boolean {
    if (this.#watch?.isCurrent() !== false) return false;
    this.close();
    this.#watch = undefined;
    return true;
  }

  close(): void {
    this.#chain?.[Symbol.dispose]();
    this.#chain = undefined;
  }

  #open(): MidxChain | undefined {
    if (this.#watch !== undefined) return this.#chain;
    this.#watch = new Watch();
    try {
      this.#chain = this.#watch.record(() => openMidxChain(this.#paths, this.#repo.hash));
      const chain = this.#chain;
      for (const fault of chain.faults) this.#report(errorFromFinding(fault));
      // An index of one pack would only make each search happen twice.
      if (chain.packNames.size <= 1) this.close();
    } catch (error) {
      this.#report(error);
    }
    return this.#chain;
  }

  #report(error: unknown): void {
    if (!(error instanceof GitchunkError)) throw error;
    this.#repo.warn(`${error.message}; searching the packs instead`);
  }
}
