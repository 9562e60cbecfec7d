// Finds the one set of bitmaps that a walk uses: a multi-pack-index's before a pack's, as in Git.
import { packAsOwner } from "../../bitmap/bit_order.ts";
import { BitmapChain, readBitmap } from "../../bitmap/chain.ts";
import { CorruptFileError } from "../../core/errors.ts";
import { Slots } from "../../core/slots.ts";
import type { Task } from "../../core/task.ts";
import { FilePool } from "../../io/file_source.ts";
import { isNotFound, listDirectory, statOf } from "../../io/files.ts";
import { requireSoundChain } from "../../layers/trust.ts";
import { ownersOf, readSoundBitmaps } from "../../midx/bitmaps.ts";
import { type MidxChain, openMidxChain } from "../../midx/chain.ts";
import { type MidxPaths, midxPaths } from "../../midx/format.ts";
import { isIndexEnabled } from "../../midx/settings.ts";
import { Pack, statPack } from "../../objects/pack/pack.ts";
import type { Call } from "../../repository/call.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** Gives a call the repository's bitmaps, if it has sound ones. */
export function openBitmaps(call: Call): Promise<BitmapChain | undefined> {
  return call.share(findCandidates).load(call.task);
}

function findCandidates(repo: LocalRepository): BitmapCandidates {
  return new BitmapCandidates(repo);
}

/** The indexes and packs that have a bitmap. Calls share them, and the bitmap that is read. */
class BitmapCandidates implements Disposable {
  readonly #repo: LocalRepository;
  readonly #files = new DisposableStack();
  /** Each reads one candidate's bitmaps, if they are sound. */
  readonly #readers: ((task: Task) => Promise<BitmapChain | undefined>)[] = [];
  /** Calls take turns, so that all but the first find the bitmaps read. */
  readonly #turns = new Slots(1);
  #chosen: BitmapChain | undefined;

  /** Looks at every file that a reader will read, so that a change to any of them is noticed. */
  constructor(repo: LocalRepository) {
    this.#repo = repo;
    const allPaths = repo.objects.directories.map(midxPaths);
    try {
      if (isIndexEnabled(repo.config)) allPaths.forEach((paths) => this.#addIndex(paths));
      for (const { packDir } of allPaths) this.#addPacks(packDir);
    } catch (error) {
      this.#files.dispose();
      throw error;
    }
  }

  /** Gives the first candidate's bitmaps that are sound, reading them if that is still to do. */
  async load(task: Task): Promise<BitmapChain | undefined> {
    using _turn = await this.#turns.take(task);
    for (const read of this.#readers) {
      if (this.#chosen !== undefined) break;
      this.#chosen = await unlessUnusable(this.#repo, () => read(task));
    }
    return this.#chosen;
  }

  [Symbol.dispose](): void {
    this.#files.dispose();
  }

  #addIndex(paths: MidxPaths): void {
    const chain = this.#files.use(openMidxChain(paths, this.#repo.hash));
    const hasBitmap = chain.layers.map(({ bitmapPath }) => statOf(bitmapPath) !== undefined);
    if (hasBitmap.at(-1)) this.#readers.push((task) => ofMultiPackIndex(this.#repo, chain, task));
  }

  #addPacks(packDir: string): void {
    const pool = new FilePool();
    this.#files.defer(() => pool.close());
    const packs = listDirectory(packDir)
      .filter(({ name }) => name.endsWith(".bitmap"))
      .flatMap(({ name }) => statPack(packDir, name.replace(/bitmap$/, "idx")) ?? [])
      .map((listing) => new Pack(listing, this.#repo.hash, pool))
      .filter((pack) => statOf(pack.pathOf(".bitmap")) && statOf(pack.pathOf(".idx")));
    for (const pack of packs.sort((a, b) => b.mtime - a.mtime)) {
      this.#readers.push((task) => ofPack(this.#repo, pack, task));
    }
  }
}

/** Runs `use`. Returns `undefined` if a file is damaged, with a warning, or a repack removed it. */
export async function unlessUnusable<T>(
  repo: LocalRepository,
  use: () => Promise<T | undefined>,
): Promise<T | undefined> {
  try {
    return await use();
  } catch (error) {
    if (error instanceof CorruptFileError) repo.warn(`${error.message}; ignoring the bitmap`);
    else if (!isNotFound(error)) throw error;
  }
}

async function ofMultiPackIndex(
  repo: LocalRepository,
  chain: MidxChain,
  task: Task,
): Promise<BitmapChain | undefined> {
  await requireSoundChain(chain, task);
  const files = await readSoundBitmaps(repo, chain, task);
  return files.length === chain.layers.length ? new BitmapChain(ownersOf(chain), files) : undefined;
}

async function ofPack(
  repo: LocalRepository,
  pack: Pack,
  task: Task,
): Promise<BitmapChain | undefined> {
  const owner = await packAsOwner(pack, { task, warn: repo.warn });
  const file = await readBitmap(owner, repo.hash, task);
  return file && new BitmapChain([owner], [file]);
}
