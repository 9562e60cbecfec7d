import { GitchunkError } from "../core/errors.ts";
import { errorFromFinding } from "../core/finding.ts";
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
  #stored: MidxChain | undefined;
  #isTried = false;

  constructor(repo: LocalRepository, paths: MidxPaths) {
    this.directory = paths.packDir;
    this.#repo = repo;
    this.#paths = paths;
  }

  packOf(id: Uint8Array, at: number): string | undefined {
    const stored = this.#open();
    if (stored === undefined) return undefined;
    try {
      const position = stored.find(id, at);
      return position < 0 ? undefined : stored.packNameAt(position);
    } catch (error) {
      this.#report(error);
    }
  }

  covers(name: string): boolean {
    return this.#open()?.packNames.has(name) ?? false;
  }

  close(): void {
    this.#stored?.[Symbol.dispose]();
    this.#stored = undefined;
  }

  #open(): MidxChain | undefined {
    if (this.#isTried) return this.#stored;
    this.#isTried = true;
    try {
      this.#stored = openMidxChain(this.#paths, this.#repo.hash);
      const stored = this.#stored;
      for (const fault of stored.faults) this.#report(errorFromFinding(fault));
      // An index of one pack would only make each search happen twice.
      if (stored.packNames.size <= 1) this.close();
    } catch (error) {
      this.#report(error);
    }
    return this.#stored;
  }

  #report(error: unknown): void {
    if (!(error instanceof GitchunkError)) throw error;
    this.#repo.warn(`${error.message}; searching the packs instead`);
  }
}
