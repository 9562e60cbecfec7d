import { checkIdOrder } from "../../chunk/id_chunks.ts";
import { readOutlineSync } from "../../chunk/outline.ts";
import { hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { errorAt, type Finding, findingFromError, hasErrors } from "../../core/finding.ts";
import { hashLength } from "../../core/hash.ts";
import type { ParallelOptions } from "../../core/task.ts";
import { FileSource } from "../../io/file_source.ts";
import { isNotFound, statOf } from "../../io/files.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { faultOfIndexFile } from "../../layers/chain_file.ts";
import { missingLayer } from "../../layers/open.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { lookUntilSettled } from "../../repository/look_again.ts";
import { internalsOf, type Repository } from "../../repository/repository.ts";
import type { MidxChain, StoredIndex } from "../chain.ts";
import { MidxContext, type MultiPackIndexOptions } from "../context.ts";
import { MULTI_PACK_INDEX_FORMAT } from "../format.ts";
import { MidxLayer } from "../layer.ts";
import { hasReverseIndex } from "../pseudo_pack.ts";
import { checkPseudoPack } from "./bit_order.ts";
import { checkPlaces } from "./offsets.ts";

/** Options of {@linkcode verifyMultiPackIndex}. */
export interface VerifyMultiPackIndexOptions extends MultiPackIndexOptions, ParallelOptions {
  /** Also checks every bitmap against a walk of the objects. */
  deep?: boolean;
}

/**
 * Checks every layer of the multi-pack-index against the packs, along with its reverse index and
 * its bitmap. If another process changes the files meanwhile, it looks again.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, verifyMultiPackIndex, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo, { bitmap: true });
 * assert.deepEqual(await verifyMultiPackIndex(repo, { deep: true }), []);
 * ```
 *
 * @param repository The repository.
 * @param options How far to look.
 * @returns All that is wrong. A repository without an index has no findings.
 */
export async function verifyMultiPackIndex(
  repository: Repository,
  options: VerifyMultiPackIndexOptions = {},
): Promise<Finding[]> {
  const repo = internalsOf(repository);
  return await lookUntilSettled(repo, {
    check: () => checkIndex(repo, options),
    suspectsIn: (findings) => findings,
    objectDir: repo.resolveAnyObjectDir(options.objectDir),
  });
}

async function checkIndex(
  repository: Repository,
  options: VerifyMultiPackIndexOptions,
): Promise<Finding[]> {
  using context = new MidxContext(repository, options);
  const stored = context.openIndex();
  const groups: Finding[][] = [];
  for (const [layerNumber, layer] of stored.layers.entries()) {
    const whole = stored.faults.length === 0 ? stored : undefined;
    groups.push(await checkLayer(context, layer, whole, stored.starts[layerNumber]));
  }
  const hasBitmap = stored.layers.some((layer) => statOf(layer.bitmapPath) !== undefined);
  if (hasBitmap) {
    const { checkBitmaps } = await import("./bitmaps.ts");
    // Bits mean nothing in a damaged layer, nor in those above it.
    const firstDamaged = groups.findIndex(hasErrors);
    const soundLayers = firstDamaged < 0 ? groups.length : firstDamaged;
    groups.push(await checkBitmaps(context, stored, { ...options, soundLayers }));
  }
  groups.push(await checkUnopened(context, stored));
  context.task.end();
  return groups.flat();
}

/** `start` is the number of objects below the layer, where that is known. */
async function checkLayer(
  context: MidxContext,
  layer: MidxLayer,
  whole?: MidxChain,
  start?: number,
): Promise<Finding[]> {
  const { task } = context;
  const { file } = layer;
  const findings: Finding[] = [];
  task.begin("Checking the multi-pack-index");
  const checksumFault = await checkTrailer(file.source, file.hash, task);
  if (checksumFault !== undefined) findings.push(checksumFault);
  if (layer.count === 0) {
    findings.push(errorAt(file.chunk("OIDL").locate(), "no-objects", "the index lists no object"));
  }
  const packs = layer.packNames.map((name) => openListedPack(context, layer, name, findings));
  const misplaced = await checkPlaces(layer, { packs, whole, task });
  const isOrdered = start !== undefined && hasReverseIndex(layer) && !hasErrors(misplaced);
  const misordered = isOrdered ? caught(() => checkPseudoPack(layer, start)) : [];
  return findings.concat(checkIdOrder(file, layer.ids), misplaced, misordered);
}

function openListedPack(
  { packs }: MidxContext,
  layer: MidxLayer,
  name: string,
  findings: Finding[],
): Pack | undefined {
  const location = layer.file.chunk("PNAM").locate();
  try {
    const pack = packs.require(name, layer.path);
    pack.openPack();
    return pack;
  } catch (error) {
    if (isNotFound(error)) {
      findings.push(errorAt(location, "missing-pack", `the listed index "${name}" is missing`));
    } else if (error instanceof GitchunkError && hasCode(error, "io")) {
      findings.push(errorAt(location, "unreadable-pack", error.message));
    } else {
      const finding = findingFromError(error);
      findings.push(finding.file === layer.path ? { ...finding, ...location } : finding);
    }
  }
}

/** Reports all that is wrong with a file that could not be opened, and with the layers above it. */
async function checkUnopened(context: MidxContext, stored: StoredIndex): Promise<Finding[]> {
  const groups: Finding[][] = [];
  for (const fault of stored.faults) groups.push(await explain(context, fault));
  for (const [above, checksum] of stored.unopened.entries()) {
    const file = context.paths.layer(checksum);
    const line = stored.layers.length + 1 + above;
    try {
      using layer = new MidxLayer(file, context.repo.hash);
      groups.push(await checkLayer(context, layer));
    } catch (error) {
      if (isNotFound(error)) groups.push([missingLayer(context.paths, line, checksum)]);
      else groups.push(await explain(context, faultOfIndexFile(file, error)));
    }
  }
  return groups.flat();
}

/** Opening stops at a file's first fault. This adds the others of its table, and its checksum. */
async function explain({ paths, repo, task }: MidxContext, first: Finding): Promise<Finding[]> {
  if (first.file === paths.chain || hasCode(first, "unreadable")) return [first];
  using source = new FileSource(first.file);
  const { faults } = readOutlineSync(MULTI_PACK_INDEX_FORMAT, source, repo.hash);
  const hasTrailer = source.size >= hashLength(repo.hash);
  const checksumFault = hasTrailer ? await checkTrailer(source, repo.hash, task) : undefined;
  return [...faults.length > 0 ? faults : [first], ...checksumFault ? [checksumFault] : []];
}

function caught(check: () => Finding[]): Finding[] {
  try {
    return check();
  } catch (error) {
    return [findingFromError(error)];
  }
}
