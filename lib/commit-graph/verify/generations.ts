import { CorruptFileError } from "../../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { ChainPosition, LayerPosition } from "../../layers/chain.ts";
import type { GraphChain } from "../chain.ts";
import { LEVEL_AND_DATE, levelAbove } from "../format.ts";
import type { GraphLayer } from "../layer.ts";

/** The corrected date of a commit dated -1. That of its child wraps around to 0. */
const LAST_DATE = 2n ** 64n - 1n;

/** Checks that each commit's parents can be read, and that its generation numbers follow theirs. */
export async function checkGenerations(
  graph: GraphChain,
  layer: GraphLayer,
  task: Task,
): Promise<Finding[]> {
  await task.run(layer.preload());
  const checker = new GenerationChecker(graph, layer);
  for (let position = 0; position < layer.count; position++) {
    checker.check(position);
    if (task.tick(0)) await task.pause();
  }
  return checker.findings;
}

/** Compares each commit's generation numbers with its parents', and collects the findings. */
class GenerationChecker {
  readonly findings: Finding[] = [];
  readonly #graph: GraphChain;
  readonly #layer: GraphLayer;
  readonly #hasExactDates: boolean;
  readonly #parents: ChainPosition[] = [];

  constructor(graph: GraphChain, layer: GraphLayer) {
    this.#graph = graph;
    this.#layer = layer;
    this.#hasExactDates = graph.layers.every((each) => each.hasExactDates());
  }

  check(position: LayerPosition): void {
    const layer = this.#layer;
    try {
      const parentCount = layer.readParents(position, this.#parents);
      this.#checkLevel(position, parentCount);
      if (layer.hasCorrectedDates) this.#checkCorrectedDate(position, parentCount);
    } catch (error) {
      this.findings.push(findingFromError(error));
    }
  }

  #checkLevel(position: LayerPosition, parentCount: number): void {
    const layer = this.#layer;
    const level = layer.levelAt(position);
    let highest = 0;
    for (let nth = 0; nth < parentCount; nth++) {
      highest = Math.max(highest, this.#graph.levelAt(this.#parents[nth]));
    }
    const expected = levelAbove(highest);
    if (level === expected || (level === 0 && highest === 0 && this.#surelyPredatesLevels())) {
      return;
    }
    const message = `commit ${layer.ids.hexAt(position)} has level ${level}, expected ${expected}`;
    this.findings.push(errorAt(layer.locate(position, LEVEL_AND_DATE), "level", message));
  }

  /** Tells whether the layer is from before Git stored levels. One level of 0 could be damage. */
  #surelyPredatesLevels(): boolean {
    const layer = this.#layer;
    return !layer.hasCorrectedDates && layer.count > 1 && layer.predatesLevels() &&
      layer.levelAt(layer.count - 1) === 0;
  }

  #checkCorrectedDate(position: LayerPosition, parentCount: number): void {
    const layer = this.#layer;
    const own = this.#correctedDate(layer, position);
    for (let nth = 0; nth < parentCount; nth++) {
      const parent = this.#parents[nth];
      const below = this.#graph.layerOf(parent);
      const parentDate = this.#parentDate(below, parent - below.start);
      if (parentDate === undefined || own > parentDate) continue;
      if (own === 0n && parentDate === LAST_DATE) continue;

      const message = `commit ${layer.ids.hexAt(position)} has corrected date ${own}, ` +
        `expected more than its parent's ${parentDate}`;
      const location = layer.file.chunk("GDA2")!.locate(4 * position);
      this.findings.push(errorAt(location, "corrected-date", message));
      return;
    }
  }

  /**
   * Reads a parent's corrected date, if it has one. A record that cannot be read is reported for
   * that parent, not again for each child.
   */
  #parentDate(layer: GraphLayer, position: LayerPosition): number | bigint | undefined {
    try {
      return layer.hasCorrectedDates ? this.#correctedDate(layer, position) : undefined;
    } catch (error) {
      if (!(error instanceof CorruptFileError)) throw error;
    }
  }

  #correctedDate(layer: GraphLayer, position: LayerPosition): number | bigint {
    return this.#hasExactDates
      ? layer.correctedDateAt(position)
      : layer.exactCorrectedDateAt(position);
  }
}
