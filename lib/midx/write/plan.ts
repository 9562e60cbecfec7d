// Decides what goes into a new file: which packs, in which order, and whose copy of an object wins.
import { failure } from "../../core/errors.ts";
import { compareNames } from "../../core/text.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { MidxChain } from "../chain.ts";
import { type EntrySource, layerEntries, packEntries } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import { objectCountOf } from "../pack_folder.ts";

/** All that the bytes of a new file depend on. */
export interface LayerPlan {
  readonly version: number;
  /** The packs, by number. */
  readonly packNames: readonly string[];
  /** Where the entries come from. An earlier source's copy of an object wins. */
  readonly sources: readonly EntrySource[];
  /** The number of the pack that comes first in pseudo-pack order, or -1. */
  readonly preferred: number;
  /** The layers below, whose objects are left out. */
  readonly base: MidxChain;
}

/** What a plain or incremental write is made of. */
export interface LayerInputs {
  readonly version: number;
  /** Old layers whose entries are copied, without a look at their packs. */
  readonly carried: readonly MidxLayer[];
  /**
   * Packs of the old layers from which no object is taken, and which are no longer to be listed.
   */
  readonly dropped?: ReadonlySet<string>;
  /** Packs to read, in the order that they were found. */
  readonly added: readonly Pack[];
  /** A carried or added pack whose copies are taken before any other's. */
  readonly preferred?: Pack;
  readonly base?: MidxChain;
}

/** Plans a file whose packs are in name order. */
export function planLayer(inputs: LayerInputs): LayerPlan {
  const { version, carried, dropped, added, preferred, base = new MidxChain([]) } = inputs;
  const listed = [...carried.flatMap((layer) => layer.packNames), ...added.map(({ name }) => name)];
  const packNames = [...new Set(listed)].filter((name) => !dropped?.has(name)).sort(compareNames);
  const numbers = numberNames(packNames);
  const entriesOf = (pack: Pack) => packEntries(pack.index, numbers.get(pack.name)!);

  // The newest pack wins, and Git dates carried entries to the epoch.
  const ofLayers = carried.map((layer) => ({ mtime: 0, source: renumbered(layer, numbers) }));
  const ofPacks = added.filter((pack) => pack !== preferred)
    .map((pack) => ({ mtime: pack.mtime, source: entriesOf(pack) }));
  const newestFirst = [...ofLayers, ...ofPacks].sort((a, b) => b.mtime - a.mtime)
    .map(({ source }) => source);
  if (preferred === undefined) {
    return { version, packNames, sources: newestFirst, preferred: -1, base };
  }

  if (preferred.index.count === 0) {
    const message = `Cannot prefer "${preferred.pathOf(".pack")}": it has no objects`;
    throw failure("preferred-pack", message);
  }
  const sources = [entriesOf(preferred), ...newestFirst];
  return { version, packNames, sources, preferred: numbers.get(preferred.name)!, base };
}

/** Plans a file that stands for some layers, with their packs in a given order. */
export function planCompaction(
  layers: readonly MidxLayer[],
  { version, packNames, base }: Pick<LayerPlan, "version" | "packNames" | "base">,
): LayerPlan {
  const numbers = numberNames(packNames);
  const sources = layers.map((layer) => renumbered(layer, numbers));
  return { version, packNames, sources, preferred: -1, base };
}

/**
 * Chooses the preferred pack for a bitmap as Git does: the oldest, but an empty pack that is the
 * oldest so far restarts the search.
 */
export function oldestPack(packs: readonly Pack[]): Pack | undefined {
  let oldest: Pack | undefined;
  for (const pack of packs) {
    if (oldest !== undefined && pack.mtime >= oldest.mtime) continue;
    oldest = objectCountOf(pack) > 0 ? pack : undefined;
  }
  return oldest;
}

function numberNames(names: readonly string[]): Map<string, number> {
  return new Map(names.map((name, number) => [name, number]));
}

/** Lists a layer's entries with the numbers that its packs have in the new file. */
function renumbered(layer: MidxLayer, numbers: Map<string, number>): EntrySource {
  // A dropped pack has no entries, so its number is never asked for.
  return layerEntries(layer, Int32Array.from(layer.packNames, (name) => numbers.get(name) ?? -1));
}
