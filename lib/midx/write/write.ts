import { bitmapSettings } from "../../bitmap/settings.ts";
import { checkOptions } from "../../core/arguments.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { retryWhileFilesVanish, statOf } from "../../io/files.ts";
import { requireWrite } from "../../io/permissions.ts";
import { ensureDirectory } from "../../io/sharing.ts";
import { blamedLayer, findChecksumFault } from "../../layers/trust.ts";
import { indexNameOf, listPackIndexes, type Pack } from "../../objects/pack/pack.ts";
import type { Repository } from "../../repository/repository.ts";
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
  using context = new MidxContext(repository, options);
  const { repo, paths } = context;
  requireWrite(context.objectDir);
  if (form === "unlisted") ensureDirectory(paths.chainDir, repo.sharing);
  else context.lock({ writesChain: form === "chain" });

  const packs = options.packs && namedPacks(context, options.packs);
  const request = { ...options, packs };
  return await retryWhileFilesVanish(async () => {
    const stored = options.rebuild ? NO_INDEX : await openSoundIndex(context);
    try {
      return await new Write(context, stored, form, request).run();
    } catch (error) {
      if (blamedLayer(error, stored.layers) < 0 || options.base !== undefined) throw error;
      return await new Write(context, abandon(context, error as Error), form, request).run();
    }
  });
}

/** The `.idx` names of the packs that a caller has named. Warns of a name that matches nothing. */
function namedPacks({ paths: { packDir }, repo }: MidxContext, names: readonly string[]): string[] {
  const present = new Set(listPackIndexes(packDir));
  return names.filter((name) => name !== "").flatMap((name) => {
    const indexName = indexNameOf(name, packDir);
    if (present.has(indexName)) return [indexName];
    repo.warn(`Cannot list "${name}": "${packDir}" has no such pack; leaving it out`);
    return [];
  });
}

const NO_INDEX = new MidxChain([]);

/** The layers that can be opened, or none if the checksum of any is wrong. */
async function openSoundIndex(context: MidxContext): Promise<MidxChain> {
  const stored = context.openIndex();
  const checksumFault = await findChecksumFault(stored.layers, context.task);
  if (checksumFault !== undefined) return abandon(context, errorFromFinding(checksumFault));
  for (const fault of stored.faults) abandon(context, errorFromFinding(fault));
  return stored;
}

function abandon({ repo }: MidxContext, fault: Error): MidxChain {
  repo.warn(`${fault.message}; indexing its packs afresh`);
  return NO_INDEX;
}

/** One attempt at a write. */
class Write {
  readonly #version: number;
  readonly #carried: readonly MidxLayer[];
  readonly #base: MidxChain;

  constructor(
    readonly context: MidxContext,
    readonly stored: MidxChain,
    readonly form: Form,
    readonly options: WriteMultiPackIndexOptions,
  ) {
    const { config } = context.repo;
    const isFiltered = options.packs !== undefined;
    const usable = isIndexEnabled(config) ? stored.layers : [];
    this.#version = versionToWrite(config);
    this.#carried = form === "single" && !isFiltered ? usable : [];
    const below = form === "single"
      ? []
      : layersUpTo(usable, isFiltered ? options.base : undefined, context.paths.chain);
    // Git can leave a layer without objects, which no bitmap can build on. Its packs join the new one.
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
    if (form === "single" ? await this.#isUpToDate(packs) : added.length === 0) {
      this.#tidy();
      return { written: false, reason: "up-to-date" };
    }

    const preferred = this.#choosePreferred(packs);
    const plan = planLayer({ version: this.#version, carried, added, preferred, base });
    const { tips, threads } = options;
    const bitmap = options.bitmap ? { ...bitmapSettings(config, true), tips, threads } : undefined;
    const result = await writeLayer(context, plan, { form, bitmap });
    if (!result.written) this.#tidy();
    return result;
  }

  /** The packs of some layers, top layer first. Entries for a pack that is gone must not live on. */
  #listedPacks(layers: readonly MidxLayer[]): Pack[] {
    const { packs, repo } = this.context;
    const listed = layers.toReversed()
      .flatMap(({ packNames, path }) => packNames.map((name) => packs.require(name, path)));
    for (const index of listed.map((pack) => pack.pathOf(".idx"))) {
      if (!statOf(index)) repo.warn(`"${index}" is missing: restore it with "git index-pack"`);
    }
    return listed;
  }

  async #isUpToDate(packs: readonly Pack[]): Promise<boolean> {
    const { stored } = this;
    const listsThem = stored.faults.length === 0 &&
      stored.layers.at(-1)?.file.header.version === this.#version &&
      stored.packNames.size === packs.length &&
      packs.every(({ name }) => stored.packNames.has(name));
    if (!listsThem || !this.options.bitmap) return listsThem;
    const { readSoundBitmaps } = await import("../bitmaps.ts");
    const { repo, task } = this.context;
    return (await readSoundBitmaps(repo, stored, task)).length === stored.layers.length;
  }

  /** What is left to do when there is no new file to write. */
  #tidy(): void {
    const { context, stored, form } = this;
    const { layers } = this.#base;
    if (form === "single" && !this.options.bitmap) {
      sweep(context, context.paths.packDir, { only: "bitmap" });
    }
    if (form === "chain" && stored.faults.length > 0 && layers.length > 0) {
      installChain(context, layers.map(({ checksum }) => checksum));
    }
    context.task.end();
  }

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
