import { bitmapSettings } from "../../bitmap/settings.ts";
import { checkOptions } from "../../core/arguments.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { retryWhileFilesVanish, statOf } from "../../io/files.ts";
import { requireWrite } from "../../io/permissions.ts";
import { ensureDirectory } from "../../io/sharing.ts";
import { blamedLayer, findChecksumFault } from "../../layers/trust.ts";
import { indexNameOf, listPackIndexes, type Pack } from "../../objects/pack/pack.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { layersUpTo, MidxChain } from "../chain.ts";
import { MidxContext } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { requireReverseIndexes } from "../pseudo_pack.ts";
import { isIndexEnabled, versionToWrite } from "../settings.ts";
import { installChain, sweep, writeLayer } from "./install.ts";
import {
  type Form,
  formOf,
  MIDX_WRITE_RULES,
  type MultiPackIndexWriteResult,
  type WriteMultiPackIndexOptions,
} from "./options.ts";
import { oldestPack, planLayer } from "./plan.ts";

const NO_INDEX = new MidxChain([]);

/**
 * Writes the multi-pack-index, with the bytes that Git would write. Entries of an existing index
 * are carried over, unless it is damaged; if it is up to date, it is left as it is. A write without
 * `bitmap` removes the single file's bitmap, as in Git.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo, { bitmap: true });
 * const again = await writeMultiPackIndex(repo, { bitmap: true });
 * assert.deepEqual(again, { written: false, reason: "up-to-date" });
 * ```
 *
 * @param repository The repository.
 * @param options What to write.
 * @returns What was written, or why nothing was.
 */
export async function writeMultiPackIndex(
  repository: Repository,
  options: WriteMultiPackIndexOptions = {},
): Promise<MultiPackIndexWriteResult> {
  checkOptions("write a multi-pack-index", options, MIDX_WRITE_RULES);
  const form = formOf(options);
  if (options.base !== undefined && form !== "unlisted") {
    throw new TypeError('Cannot choose a base: that needs the option "writeChainFile" to be false');
  }
  using call = await beginCall(repository, options);
  using context = new MidxContext(call, options);
  const { repo, paths } = context;
  requireWrite(context.objectDir);
  if (form === "unlisted") ensureDirectory(paths.chainDir, repo.sharing);
  else context.lock({ writesChain: form === "chain" });

  const packs = options.packs && namedPacks(context, options.packs);
  const request = { ...options, packs };
  return await retryWhileFilesVanish(async () => {
    const old = options.rebuild ? NO_INDEX : await openSoundIndex(context);
    try {
      return await new WriteAttempt(context, old, form, request).run();
    } catch (error) {
      if (blamedLayer(error, old.layers) < 0 || options.base !== undefined) throw error;
      warnUnused(context, error as Error);
      return await new WriteAttempt(context, NO_INDEX, form, request).run();
    }
  });
}

/** The `.idx` names of the packs that a caller has named. Warns of a name that matches nothing. */
function namedPacks({ paths, repo }: MidxContext, names: readonly string[]): string[] {
  const { packDir } = paths;
  const present = new Set(listPackIndexes(packDir));
  return names.filter((name) => name !== "").flatMap((name) => {
    const indexName = indexNameOf(name, packDir);
    if (present.has(indexName)) return [indexName];
    repo.warn(`Cannot list "${name}": "${packDir}" has no such pack; leaving it out`);
    return [];
  });
}

/**
 * Opens the old index as far as it can be opened. Returns no layers if the checksum of any is
 * wrong.
 */
async function openSoundIndex(context: MidxContext): Promise<MidxChain> {
  const old = context.openIndex();
  const checksumFault = await findChecksumFault(old.layers, context.task);
  if (checksumFault !== undefined) {
    warnUnused(context, errorFromFinding(checksumFault));
    return NO_INDEX;
  }
  for (const fault of old.faults) warnUnused(context, errorFromFinding(fault));
  return old;
}

/** Warns that damage keeps the old index, or a part of it, from being used. */
function warnUnused({ repo }: MidxContext, damage: Error): void {
  repo.warn(`${damage.message}; indexing its packs afresh`);
}

/** One attempt at a write, over an old index that may yet turn out to be damaged. */
class WriteAttempt {
  readonly #version: number;
  /** The old layers whose entries are copied into the new file. */
  readonly #carried: readonly MidxLayer[];
  /** The old layers that stay below the new one. */
  readonly #base: MidxChain;

  constructor(
    readonly context: MidxContext,
    readonly old: MidxChain,
    readonly form: Form,
    readonly options: WriteMultiPackIndexOptions,
  ) {
    const { config } = context.repo;
    const isFiltered = options.packs !== undefined;
    const usable = isIndexEnabled(config) ? old.layers : [];
    this.#version = versionToWrite(config);
    this.#carried = form === "single" && !isFiltered ? usable : [];

    const base = isFiltered ? options.base : undefined;
    const below = form === "single" ? [] : layersUpTo(usable, base, context.paths.chain);
    // Git can leave a layer without objects, which no bitmap can build on. Its packs join the new
    // one.
    const dropsEmpty = form === "chain" && options.bitmap;
    this.#base = new MidxChain(dropsEmpty ? below.filter(({ count }) => count > 0) : below);
  }

  async run(): Promise<MultiPackIndexWriteResult> {
    const { context, form, options } = this;
    const base = this.#base;
    const carried = this.#carried;
    const { config, warn } = context.repo;
    context.packs.forget();
    if (options.bitmap) requireReverseIndexes(base.layers);

    const known = this.#listedPacks([...carried, ...base.layers]);
    const knownNames = new Set(known.map(({ name }) => name));
    const wanted = options.packs && new Set(options.packs);
    const isWanted = (name: string) => !knownNames.has(name) && (wanted?.has(name) ?? true);
    const added = context.packs.scan(isWanted, warn);
    const packs = form === "single" ? [...known, ...added] : added;
    const isUpToDate = form === "single" ? await this.#isUpToDate(packs) : added.length === 0;
    if (isUpToDate) {
      this.#tidy();
      return { written: false, reason: "up-to-date" };
    }

    const preferred = this.#choosePreferred(packs);
    const plan = planLayer({ version: this.#version, carried, added, preferred, base });
    const { tips, threads } = options;
    const bitmap = options.bitmap ? { ...bitmapSettings(config, true), tips, threads } : undefined;
    const replaced = form === "single" ? this.old.layers : [];
    const result = await writeLayer(context, plan, { form, bitmap, replaced });
    if (!result.written) this.#tidy();
    return result;
  }

  /**
   * Returns the packs of some layers, top layer first. Throws if one is gone, so that its entries
   * do not live on.
   */
  #listedPacks(layers: readonly MidxLayer[]): Pack[] {
    const { packs, repo } = this.context;
    const listed = layers.toReversed()
      .flatMap(({ packNames, path }) => packNames.map((name) => packs.require(name, path)));
    for (const index of listed.map((pack) => pack.pathOf(".idx"))) {
      if (!statOf(index)) repo.warn(`"${index}" is missing: restore it with "git index-pack"`);
    }
    return listed;
  }

  /**
   * Tells whether the old index lists exactly these packs, with the version and bitmap asked for.
   */
  async #isUpToDate(packs: readonly Pack[]): Promise<boolean> {
    const { old } = this;
    const listsThem = old.faults.length === 0 &&
      old.layers.at(-1)?.file.header.version === this.#version &&
      old.packNames.size === packs.length &&
      packs.every(({ name }) => old.packNames.has(name));
    if (!listsThem || !this.options.bitmap) return listsThem;
    const { readSoundBitmaps } = await import("../bitmaps.ts");
    const { repo, task } = this.context;
    return (await readSoundBitmaps(repo, old, task)).length === old.layers.length;
  }

  /**
   * Does what is left when no new file is written: removes an unwanted bitmap, or cuts a broken
   * chain back to its sound layers.
   */
  #tidy(): void {
    const { context, old, form } = this;
    const { layers } = this.#base;
    if (form === "single" && !this.options.bitmap) {
      sweep(context, context.paths.packDir, { only: "bitmap" });
    }
    if (form === "chain" && old.faults.length > 0 && layers.length > 0) {
      installChain(context, layers.map(({ checksum }) => checksum));
    }
    context.task.end();
  }

  /** Returns the pack that the caller prefers, or for a bitmap the one that Git would. */
  #choosePreferred(packs: readonly Pack[]): Pack | undefined {
    const { preferredPack, bitmap } = this.options;
    if (preferredPack === undefined) return bitmap ? oldestPack(packs) : undefined;
    const wanted = indexNameOf(preferredPack, this.context.paths.packDir);
    const pack = packs.find(({ name }) => name === wanted);
    if (pack === undefined) {
      this.context.repo.warn(`Cannot prefer "${preferredPack}": it is not among the packs`);
    }
    return pack;
  }
}
