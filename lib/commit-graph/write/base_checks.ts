// Nothing is carried over from a file whose checksum is wrong. Hashing a large base for every small
// layer would make an incremental write cost as much as the history is long, though, so of a large
// layer that merely stays in place, just the few records that are built on get checked.
import { corruption } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { checkTrailer } from "../../io/trailer.ts";
import type { GraphChain } from "../chain.ts";
import { LEVEL_AND_DATE, MAX_LEVEL } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import type { Selection } from "./selection.ts";

/** Checks layers before a write relies on them. A failure is a `CorruptFileError` for the layer. */
export class LayerTrust {
  readonly #checked = new Set<GraphLayer>();
  readonly #task: Task;

  constructor(task: Task) {
    this.#task = task;
  }

  /** Checks layers that values will be copied from. */
  async requireSound(layers: readonly GraphLayer[]): Promise<void> {
    for (const layer of layers) {
      if (this.#checked.has(layer)) continue;
      const fault = await checkTrailer(layer.file.source, layer.file.hash, this.#task);
      if (fault !== undefined) throw errorFromFinding(fault);
      if (layer.predatesLevels()) {
        const reason = "the file is from before Git stored generation numbers";
        throw corruption("no-levels", layer.locate(0, LEVEL_AND_DATE), reason);
      }
      this.#checked.add(layer);
    }
  }

  /** Checks those layers for which that is cheap. */
  async requireSoundIfSmall(layers: readonly GraphLayer[]): Promise<void> {
    await this.requireSound(layers.filter((layer) => layer.file.size <= CHEAP_TO_HASH));
  }

  /** Checks the records that a new layer builds on, and the whole of any layer where one is odd. */
  async requireSoundParents(selection: Selection): Promise<void> {
    const { table, old } = selection;
    for (const row of selection.members) {
      for (let nth = 0; nth < table.parentCount(row); nth++) {
        const parent = table.parent(row, nth);
        if (selection.isMember(parent)) continue;
        const position = selection.sourceOf(parent);
        const layer = old.layerOf(position);
        if (this.#checked.has(layer) || followsFromParents(old, position)) continue;
        await this.requireSound([layer]);
      }
    }
  }
}

/** Tells whether a commit's generation numbers are the ones that its date and parents give. */
function followsFromParents(graph: GraphChain, position: number): boolean {
  const parents: number[] = [];
  graph.readParents(position, parents);
  const level = parents.reduce((least, parent) => Math.max(least, graph.levelAt(parent) + 1), 1);
  if (graph.levelAt(position) !== Math.min(level, MAX_LEVEL)) return false;
  if (!graph.layerOf(position).hasCorrectedDates) return true;

  function correctedDateAt(position: number): number {
    const layer = graph.layerOf(position);
    return layer.hasCorrectedDates ? layer.correctedDateAt(position - layer.start) : NaN;
  }
  const least = parents.reduce((least, parent) => Math.max(least, correctedDateAt(parent) + 1), 1);
  return correctedDateAt(position) === Math.max(least, graph.dateAt(position));
}
