import { checkOptions, Expect, type OptionRules, PARALLEL_RULES } from "../../core/arguments.ts";
import { hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { errorAt, type Finding, findingFromError, hasErrors } from "../../core/finding.ts";
import type { ParallelOptions } from "../../core/task.ts";
import { isNotFound, statOf } from "../../io/files.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { verifyIndex } from "../../layers/verify.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { describeMidx, type MidxChain, openMidxChain } from "../chain.ts";
import { MidxContext, type MultiPackIndexOptions } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { hasReverseIndex } from "../pseudo_pack.ts";
import { checkPseudoPack } from "./bit_order.ts";
import { checkOffsets } from "./offsets.ts";

/** Options of {@linkcode verifyMultiPackIndex}. */
export interface VerifyMultiPackIndexOptions extends MultiPackIndexOptions, ParallelOptions {
  /** Also checks every bitmap against a walk of the objects. */
  deep?: boolean;
}

const VERIFY_RULES: OptionRules<VerifyMultiPackIndexOptions> = {
  ...PARALLEL_RULES,
  objectDir: Expect.string,
  deep: Expect.boolean,
};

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
 * @param options Which index to check, and how thoroughly.
 * @returns All that was found: nothing for a sound index, or where there is no index.
 */
export async function verifyMultiPackIndex(
  repository: Repository,
  options: VerifyMultiPackIndexOptions = {},
): Promise<Finding[]> {
  checkOptions("verify a multi-pack-index", options, VERIFY_RULES);
  using call = await beginCall(repository, options);
  using context = new MidxContext(call, options);
  const { repo, objectDir, paths, task } = context;
  return await verifyIndex<MidxLayer, MidxChain>(repo.objects, {
    objectDir,
    index: describeMidx(paths, repo.hash),
    open(): MidxChain {
      context.packs.forget();
      return openMidxChain(paths, repo.hash);
    },
    checkLayers: (chain, _layers, checkFiles) => checkLayers(context, chain, checkFiles, options),
    checkAlone: (layer) => checkLayer(context, layer),
    isSuspect: () => true,
  }, task);
}

/** Checks each layer of an open chain against its packs, and then the bitmaps. */
async function checkLayers(
  context: MidxContext,
  chain: MidxChain,
  checkFiles: () => Promise<Finding[][]>,
  options: VerifyMultiPackIndexOptions,
): Promise<Finding[]> {
  context.task.begin("Checking the multi-pack-index");
  const fileFindings = await checkFiles();
  const whole = chain.faults.length === 0 ? chain : undefined;
  const groups: Finding[][] = [];
  for (const [layerNumber, layer] of chain.layers.entries()) {
    groups.push(await checkLayer(context, layer, whole, chain.starts[layerNumber]));
  }

  if (chain.layers.some((layer) => statOf(layer.bitmapPath) !== undefined)) {
    const { checkBitmaps } = await import("./bitmaps.ts");
    // Bits mean nothing in a damaged layer, nor in those above it.
    const firstDamaged = groups.findIndex((group, i) =>
      hasErrors(group) || hasErrors(fileFindings[i])
    );
    const soundLayers = firstDamaged < 0 ? groups.length : firstDamaged;
    groups.push(await checkBitmaps(context, chain, { ...options, soundLayers }));
  }
  return groups.flat();
}

/**
 * Checks a layer against its packs. `whole` is its chain, if all of that could be opened, and
 * `start` is the number of objects below it, if that is known.
 */
async function checkLayer(
  context: MidxContext,
  layer: MidxLayer,
  whole?: MidxChain,
  start?: ChainPosition,
): Promise<Finding[]> {
  const { task } = context;
  const { file } = layer;
  const findings: Finding[] = [];
  if (layer.count === 0) {
    findings.push(errorAt(file.chunk("OIDL").locate(), "no-objects", "the index lists no object"));
  }

  const packs = layer.packNames.map((name) => openListedPack(context, layer, name, findings));
  const misplaced = await checkOffsets(layer, { packs, chain: whole, task });
  const isOrdered = start !== undefined && hasReverseIndex(layer) && !hasErrors(misplaced);
  if (!isOrdered) return findings.concat(misplaced);
  const misordered = await task.run(checkPseudoPack(layer, start)).catch(findingFromError);
  return findings.concat(misplaced, misordered);
}

/** Opens a pack that a layer lists. If that fails, adds the reason to `findings`. */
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
