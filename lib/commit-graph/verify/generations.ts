import { CorruptFileError } from "../../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { GraphChain } from "../chain.ts";
import { LEVEL_AND_DATE, levelAbove } from "../format.ts";
import type { GraphLayer } from "../layer.ts";

/** The corrected date after that of the date -1 wraps around to 0, which readers take for unknown. */
const LAST_DATE = 2n ** 64n - 1n;

/** Checks that each commit's parents can be read, and that its generation numbers follow theirs. */
export async function checkGenerations(
  graph: GraphChain,
  layer: GraphLayer,
  task: Task,
): Promise<Finding[]> {
  const checker = new GenerationChecker(graph, layer);
  for (let index = 0; index < layer.count; index++) {
    checker.check(index);
    if (task.tick(0)) await task.pause();
  }
  return checker.findings;
}

class GenerationChecker {
  readonly findings: Finding[] = [];
  readonly #graph: GraphChain;
  readonly #layer: GraphLayer;
  readonly #hasExactDates: boolean;
  readonly #parents: number[] = [];

  constructor(graph: GraphChain, layer: GraphLayer) {
    this.#graph = graph;
    this.#layer = layer;
    this.#hasExactDates = graph.layers.every((each) => each.hasExactDates());
    layer.preload();
  }

  check(index: number): void {
    const layer = this.#layer;
    try {
      const parentCount = layer.readParents(index, this.#parents);
      this.#checkLevel(index, parentCount);
      if (layer.hasCorrectedDates) this.#checkCorrectedDate(index, parentCount);
    } catch (error) {
      this.findings.push(findingFromError(error));
    }
  }

  #checkLevel(index: number, parentCount: number): void {
    const layer = this.#layer;
    const level = layer.levelAt(index);
    let highest = 0;
    for (let nth = 0; nth < parentCount; nth++) {
      highest = Math.max(highest, this.#graph.levelAt(this.#parents[nth]));
    }
    const expected = levelAbove(highest);
    if (level === expected || (level === 0 && highest === 0 && this.#isSurelyOld())) return;
    const message = `commit ${layer.ids.hexAt(index)} has level ${level}, expected ${expected}`;
    this.findings.push(errorAt(layer.locate(index, LEVEL_AND_DATE), "level", message));
  }

  /** One level of 0 alone could be damage. */
  #isSurelyOld(): boolean {
    const layer = this.#layer;
    return !layer.hasCorrectedDates && layer.count > 1 && layer.predatesLevels() &&
      layer.levelAt(layer.count - 1) === 0;
  }

  #checkCorrectedDate(index: number, parentCount: number): void {
    const layer = this.#layer;
    const own = this.#correctedDate(layer, index);
    for (let nth = 0; nth < parentCount; nth++) {
      const position = this.#parents[nth];
      const below = this.#graph.layerOf(position);
      const parents = this.#parentsDate(below, position - below.start);
      if (parents === undefined || own > parents || (own === 0n && parents === LAST_DATE)) continue;
      const message = `commit ${layer.ids.hexAt(index)} has corrected date ${own}, ` +
        `expected more than its parent's ${parents}`;
      this.findings.push(
        errorAt(layer.file.chunk("GDA2")!.locate(4 * index), "corrected-date", message),
      );
      return;
    }
  }

  /** A parent's unreadable record is reported for that parent, not again for each child. */
  #parentsDate(layer: GraphLayer, index: number): number | bigint | undefined {
    try {
      return layer.hasCorrectedDates ? this.#correctedDate(layer, index) : undefined;
    } catch (error) {
      if (!(error instanceof CorruptFileError)) throw error;
    }
  }

  #correctedDate(layer: GraphLayer, index: number): number | bigint {
    return this.#hasExactDates ? layer.correctedDateAt(index) : layer.exactCorrectedDateAt(index);
  }
}
