// What `expire` and `repack` have in common: both act on what a sound, single layer says.
import { GitchunkError } from "../core/errors.ts";
import { statOf } from "../io/files.ts";
import type { Pack } from "../objects/pack.ts";
import { listHiddenPacks } from "./hidden_packs.ts";
import type { MidxLayer } from "./layer.ts";
import { isIndexEnabled } from "./settings.ts";
import type { MultiPackIndexOptions, Workspace } from "./workspace.ts";

/** Options of the calls that change packs. */
export interface PackUpkeepOptions extends MultiPackIndexOptions {
  /** Reports what would be done. Nothing is written, and read permission is enough. */
  dryRun?: boolean;
}

/** Locks the index and checks its checksum. Gives `undefined` if there is none to act on. */
export async function openForUpkeep(
  workspace: Workspace,
  verb: "expire" | "repack",
  { dryRun }: PackUpkeepOptions,
): Promise<MidxLayer | undefined> {
  const { repo, paths, task } = workspace;
  const hasIndex = isIndexEnabled(repo.config) && (statOf(paths.single) ?? statOf(paths.chain));
  // Locking also puts hidden packs back, which matters most once a gc has removed the index.
  const needsLock = hasIndex || listHiddenPacks(paths.packDir).length > 0;
  if (needsLock && !dryRun) workspace.lock({ writesChain: false });
  if (!hasIndex) return undefined;
  const stored = workspace.openIndex();
  await stored.requireSound(task);
  if (stored.layers.length <= 1) return stored.layers[0];
  throw new GitchunkError(
    "chain",
    `Cannot ${verb} with "${paths.chain}": it has ${stored.layers.length} layers, expected one; ` +
      'merge them with "multi-pack-index compact" first',
  );
}

/** Checks that the listed packs are all there, and finds those that a rewrite adds. */
export function findUnlistedPacks({ packs, repo }: Workspace, layer: MidxLayer): Pack[] {
  for (const name of layer.packNames) packs.require(name, layer.path);
  const listed = new Set(layer.packNames);
  return packs.scan((name) => !listed.has(name), repo.warn);
}
