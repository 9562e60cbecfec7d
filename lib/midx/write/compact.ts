import { bitmapSettings } from "../../bitmap/settings.ts";
import { checkOptions } from "../../core/arguments.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import { requireWrite } from "../../io/permissions.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { requireSoundChain } from "../../layers/trust.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { findLayer, layersUpTo, MidxChain } from "../chain.ts";
import { MidxContext } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { hasReverseIndex, preferredPackOf } from "../pseudo_pack.ts";
import { isIndexEnabled, versionToWrite } from "../settings.ts";
import { writeLayer } from "./install.ts";
import {
  COMPACT_RULES,
  type CompactMultiPackIndexOptions,
  formOf,
  type MultiPackIndexWriteResult,
} from "./options.ts";
import { planCompaction } from "./plan.ts";

/**
 * Merges a range of a chain's layers into one, of format version 2. With `incremental` the result
 * takes the range's place in the chain; without, it becomes the whole index, as in Git.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import * as gitchunk from "@gitchunk/gitchunk";
 *
 * using repo = await gitchunk.openRepository(".");
 * const names = [...Deno.readDirSync(`${repo.objectDir}/pack`)].map(({ name }) => name);
 * const packs = names.filter((name) => name.endsWith(".idx")).slice(0, 1);
 * const lower = await gitchunk.writeMultiPackIndex(repo, { incremental: true, rebuild: true, packs });
 * const upper = await gitchunk.writeMultiPackIndex(repo, { incremental: true });
 *
 * const range = { from: lower.checksum!, to: upper.checksum! };
 * const merged = await gitchunk.compactMultiPackIndex(repo, { ...range, incremental: true });
 * assert.equal(merged.objects, lower.objects! + upper.objects!);
 * ```
 *
 * @param repository The repository.
 * @param options The range, and what to write.
 * @returns What was written.
 */
export async function compactMultiPackIndex(
  repository: Repository,
  options: CompactMultiPackIndexOptions,
): Promise<MultiPackIndexWriteResult> {
  checkOptions("compact a multi-pack-index", options, COMPACT_RULES);
  const form = formOf(options);
  using call = await beginCall(repository, options);
  using context = new MidxContext(call, options);
  const { config } = context.repo;
  const version = versionToWrite(config, [2]);
  requireWrite(context.objectDir);
  if (form !== "unlisted") context.lock({ writesChain: false });
  const old = context.openIndex();
  await requireSoundChain(old, context.task);

  const layers = isIndexEnabled(config) ? old.layers : [];
  const chainFile = context.paths.chain;
  const from = findLayer(layers, options.from, chainFile);
  const to = findLayer(layers, options.to, chainFile);
  if (from >= to) throw refusal(chainFile, `${options.from} is not below ${options.to}`);
  const range = layers.slice(from, to + 1);
  const above = form === "chain" ? layers.slice(to + 1) : [];
  const below = layersUpTo(layers.slice(0, from), options.base, chainFile);
  if (below.length < from && above.some(hasReverseIndex)) {
    const reason = "dropping the layers above the base would shift the bits of those on top";
    throw refusal(chainFile, reason);
  }

  const names = range.flatMap((layer, i) =>
    options.bitmap ? namesInBitOrder(layer, old.starts[from + i]) : layer.packNames
  );
  for (const { packNames, path } of range) {
    for (const name of packNames) context.packs.require(name, path);
  }
  const base = new MidxChain(form === "single" ? [] : below);
  const plan = planCompaction(range, { version, packNames: [...new Set(names)], base });
  const { threads } = options;
  const bitmap = options.bitmap ? { ...bitmapSettings(config, false), threads } : undefined;
  return await writeLayer(context, plan, { form, above, bitmap });
}

/**
 * Lists a layer's packs with the preferred one first. That order keeps every bit in its place,
 * which the bitmaps above rely on.
 */
function namesInBitOrder(layer: MidxLayer, start: ChainPosition): readonly string[] {
  if (layer.count === 0) return layer.packNames;
  const preferred = preferredPackOf(layer, start);
  return [layer.packNames[preferred], ...layer.packNames.toSpliced(preferred, 1)];
}

function refusal(chainFile: string, reason: string): GitchunkError {
  return failure("compact-range", `Cannot compact "${chainFile}": ${reason}`);
}
