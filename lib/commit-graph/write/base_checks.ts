// Checks the old layers that a write takes from or builds on. Nothing is carried over from a file
// whose checksum is wrong. But hashing a large base for every small layer would make an incremental
// write slow, so of a large layer that stays in place, only the records that are built on are
// checked.
import { corruption } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { isKnownSound, requireChecksums } from "../../layers/trust.ts";
import type { GraphChain } from "../chain.ts";
import { LEVEL_AND_DATE, levelAbove } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import type { Selection } from "./selection.ts";

/** Throws a `CorruptFileError` if a layer of at most some size is damaged, or has no levels. */
export async function requireUsableLayers(
  layers: readonly GraphLayer[],
  task: Task,
  maxSize = Infinity,
): Promise<void> {
  for (const layer of layers.filter(({ file }) => file.size <= maxSize)) {
    await requireChecksums([layer], task);
    if (!layer.predatesLevels()) continue;
    const reason = "the file is from before Git stored generation numbers";
    throw corruption("no-levels", layer.locate(0, LEVEL_AND_DATE), reason);
  }
}

/** Checks the records that a new layer builds on, and the whole of any layer where one is odd. */
export async function requireSoundParents(selection: Selection, task: Task): Promise<void> {
  const { table, old } = selection;
  for (const row of selection.selected) {
    for (let nth = 0; nth < table.parentCount(row); nth++) {
      const parent = table.parent(row, nth);
      if (selection.isSelected(parent)) continue;
      const position = selection.oldPositionOf(parent);
      const layer = old.layerOf(position);
      if (isKnownSound(layer) || followsFromParents(old, position)) continue;
      await requireUsableLayers([layer], task);
    }
  }
}

/** Tells whether a commit's generation numbers are the ones that its date and parents give. */
function followsFromParents(graph: GraphChain, position: ChainPosition): boolean {
  const parents: ChainPosition[] = [];
  graph.readParents(position, parents);
  const highest = parents.reduce((level, parent) => Math.max(level, graph.levelAt(parent)), 0);
  if (graph.levelAt(position) !== levelAbove(highest)) return false;
  if (!graph.layerOf(position).hasCorrectedDates) return true;

  function correctedDateAt(position: ChainPosition): number {
    const layer = graph.layerOf(position);
    return layer.hasCorrectedDates ? layer.correctedDateAt(position - layer.start) : NaN;
  }
  const least = parents.reduce((least, parent) => Math.max(least, correctedDateAt(parent) + 1), 1);
  return correctedDateAt(position) === Math.max(least, graph.dateAt(position));
}
