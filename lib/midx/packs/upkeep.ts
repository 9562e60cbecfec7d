// The steps that `expire` and `repack` share. Both act on what a sound index of one layer says.
import { Expect, type OptionRules, TASK_RULES } from "../../core/arguments.ts";
import { failure } from "../../core/errors.ts";
import { statOf } from "../../io/files.ts";
import { requireSoundChain } from "../../layers/trust.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { MidxContext, MultiPackIndexOptions } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { isIndexEnabled } from "../settings.ts";
import { listHiddenPacks } from "./hidden.ts";

/** Options of the calls that change packs. */
export interface PackUpkeepOptions extends MultiPackIndexOptions {
  /** Reports what would be done. Nothing is written, and read permission is enough. */
  dryRun?: boolean;
}

/** What each of those options must be. */
export const UPKEEP_RULES: OptionRules<PackUpkeepOptions> = {
  ...TASK_RULES,
  objectDir: Expect.string,
  dryRun: Expect.boolean,
};

/**
 * Locks and opens the index, and checks its checksum. Returns `undefined` if there is none to act
 * on.
 */
export async function openForUpkeep(
  context: MidxContext,
  verb: "expire" | "repack",
  { dryRun }: PackUpkeepOptions,
): Promise<MidxLayer | undefined> {
  const { repo, paths, task } = context;
  const hasIndex = isIndexEnabled(repo.config) &&
    (statOf(paths.single) ?? statOf(paths.chain)) !== undefined;
  // Locking also puts hidden packs back, which matters most once a gc has removed the index.
  const needsLock = hasIndex || listHiddenPacks(paths.packDir).length > 0;
  if (needsLock && !dryRun) context.lock({ writesChain: false });
  if (!hasIndex) return undefined;

  const chain = context.openIndex();
  await requireSoundChain(chain, task);
  if (chain.layers.length <= 1) return chain.layers[0];
  throw failure(
    "chain",
    `Cannot ${verb} with "${paths.chain}": it has ${chain.layers.length} layers, expected one; ` +
      'merge them with "multi-pack-index compact" first',
  );
}

/** Finds the packs that a layer does not list yet. Throws if one that it lists is missing. */
export function findUnlistedPacks({ packs, repo }: MidxContext, layer: MidxLayer): Pack[] {
  for (const name of layer.packNames) packs.require(name, layer.path);
  const listed = new Set(layer.packNames);
  return packs.scan((name) => !listed.has(name), repo.warn);
}
