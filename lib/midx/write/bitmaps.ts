import { BitmapChain } from "../../bitmap/chain.ts";
import { BitmapLayer } from "../../bitmap/layer.ts";
import type { BitmapRequest } from "../../bitmap/settings.ts";
import { makeBitmap } from "../../bitmap/write/write.ts";
import { CorruptFileError } from "../../core/errors.ts";
import { dirname } from "../../io/paths.ts";
import { StagedFile } from "../../io/staged_file.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { Replacements } from "../../repository/replacements.ts";
import { ownersOf, readSoundBitmaps } from "../bitmaps.ts";
import { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import { MidxLayer } from "../layer.ts";
import { hasMarker } from "../pack_folder.ts";
import { requireReverseIndexes } from "../pseudo_pack.ts";

/** A layer that is written but not yet in place. */
export interface StagedLayer {
  readonly path: string;
  /** The layers below it. */
  readonly base: MidxChain;
  /** The old index's layers, with right checksums, if it takes the place of them all. */
  readonly replaced?: readonly MidxLayer[];
}

/** New bitmap files that are not yet in place. Disposing of them before `commit` removes them. */
export class StagedBitmaps implements Disposable {
  /** The staged files, by the path that each is to have. */
  readonly #files = new Map<string, StagedFile>();

  /**
   * Makes the bitmap of the layer that is staged at `path`, in the folder that it will stay in. Git
   * crashes on a chain in which a lower layer lacks a bitmap, so those are made as well. A layer
   * that stands alone builds on the bitmaps of the layers that it has `replaced`.
   */
  static async of(
    context: MidxContext,
    { base, path, replaced = [] }: StagedLayer,
    request: BitmapRequest,
  ): Promise<StagedBitmaps> {
    const { repo, task } = context;
    requireReverseIndexes(base.layers);
    using top = new MidxLayer(path, repo.hash);
    const layers = [...base.layers, top];
    const files = await readSoundBitmaps(repo, base, task);
    const old = await readOldBitmaps(context, replaced);
    const staged = new StagedBitmaps();
    repo.objects.packs.rescan();
    try {
      while (files.length < layers.length) {
        const chain = new MidxChain(layers.slice(0, files.length + 1));
        const bitmaps = new BitmapChain(ownersOf(chain), [...files]);
        const build = { repo, bitmaps, task, threads: request.threads };
        const bytes = await makeBitmap(build, request, outsidePromisorPacks(context, chain), old);
        const { bitmapPath } = layers[files.length];
        staged.#stage(context, bitmapPath, bytes);
        files.push(new BitmapLayer(bitmapPath, bytes, repo.hash));
      }
      return staged;
    } catch (error) {
      staged[Symbol.dispose]();
      throw error;
    }
  }

  /** Puts the files in place, starting with the lowest layer's. */
  commit(): void {
    for (const [target, file] of this.#files) file.commit(target);
  }

  [Symbol.dispose](): void {
    for (const file of this.#files.values()) file[Symbol.dispose]();
  }

  #stage({ repo }: MidxContext, target: string, bytes: Uint8Array): void {
    const { sharing } = repo;
    const file = StagedFile.temporary(dirname(target), "tmp_bitmap_", { mode: 0o444, sharing });
    this.#files.set(target, file);
    file.write(bytes);
    file.seal();
  }
}

/**
 * Reads the bitmaps of an old index from the bottom up, as far as they are fit to build on. Damage
 * is worth no warning, since the files are about to go.
 */
async function readOldBitmaps(
  { repo, task }: MidxContext,
  layers: readonly MidxLayer[],
): Promise<BitmapChain | undefined> {
  // The index's checksum does not cover an order that lies in a file beside it.
  const unordered = layers.findIndex(({ file }) => file.chunk("RIDX") === undefined);
  const chain = new MidxChain(unordered < 0 ? layers : layers.slice(0, unordered));
  const files = await readSoundBitmaps({ hash: repo.hash, warn() {} }, chain, task);
  // Older Gits make their bitmaps from the objects that replace others.
  if (files.length === 0 || !new Replacements(repo).isEmpty) return undefined;
  try {
    return new BitmapChain(ownersOf(chain).slice(0, files.length), files);
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
  }
}

/**
 * Returns a test for the commits that may get a bitmap: those outside promisor packs. What the
 * others reach may never have been fetched.
 */
function outsidePromisorPacks(
  { packs }: MidxContext,
  chain: MidxChain,
): (position: ChainPosition) => boolean {
  const { packNames, path } = chain.layers.at(-1)!;
  const promised = new Set(
    packNames.filter((name) => hasMarker(packs.require(name, path), ".promisor")),
  );
  return (position) => promised.size === 0 || !promised.has(chain.packNameAt(position));
}
