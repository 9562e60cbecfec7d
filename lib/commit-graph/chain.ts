import type { FileLocation } from "../core/errors.ts";
import { errorAt, errorFromFinding, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { FilePool } from "../io/file_source.ts";
import { openIndex, openLayerSource } from "../layers/open.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { PathKey } from "./filters/bloom.ts";
import type { LayerFilters } from "./filters/stored.ts";
import { BASE_COUNT_MASK, graphPaths } from "./format.ts";
import { GraphLayer } from "./layer.ts";
import { type GraphSettings, graphSettings } from "./settings.ts";

/**
 * A single file or a chain, as one table of commits by position. Reads are synchronous and on
 * demand. Damage that one meets throws a `CorruptFileError`; no checksum is compared.
 */
export class GraphChain implements Disposable {
  readonly count: number;
  /** Whether every layer has corrected dates, and the settings show them. */
  readonly hasCorrectedDates: boolean;
  readonly #filterVersion: number;
  #ordersByDate: boolean | undefined;

  constructor(readonly layers: readonly GraphLayer[], settings: GraphSettings) {
    this.count = layers.reduce((count, layer) => count + layer.count, 0);
    this.hasCorrectedDates = settings.generationVersion >= 2 &&
      layers.every((layer) => layer.hasCorrectedDates);
    this.#filterVersion = settings.filterVersion;
  }

  /** The position of the commit whose ID starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    for (let i = this.layers.length - 1; i >= 0; i--) {
      const index = this.layers[i].ids.find(id, at);
      if (index >= 0) return this.layers[i].start + index;
    }
    return -1;
  }

  /** For each of some IDs that lie back to back, tells whether the graph has it. */
  holdsEach(ids: Uint8Array): (index: number) => boolean {
    const found = this.layers.map((layer) => layer.ids.findEach(ids));
    return (index) => found.some((positions) => positions[index] >= 0);
  }

  /** The layer that holds a position. */
  layerOf(position: number): GraphLayer {
    let i = 0;
    while (position >= this.layers[i].start + this.layers[i].count) i++;
    return this.layers[i];
  }

  /** A view of a commit's ID. */
  idAt(position: number): Uint8Array {
    const layer = this.layerOf(position);
    return layer.ids.idAt(position - layer.start);
  }

  /** A commit's ID in hex. */
  hexAt(position: number): string {
    const layer = this.layerOf(position);
    return layer.ids.hexAt(position - layer.start);
  }

  /** A view of a commit's tree ID. */
  treeAt(position: number): Uint8Array {
    const layer = this.layerOf(position);
    return layer.treeAt(position - layer.start);
  }

  /** The low 34 bits of a commit's date. */
  dateAt(position: number): number {
    const layer = this.layerOf(position);
    return layer.dateAt(position - layer.start);
  }

  /** A commit's topological level, or 0 in a file from before Git had them. */
  levelAt(position: number): number {
    const layer = this.layerOf(position);
    return layer.levelAt(position - layer.start);
  }

  /** A number above that of each of a commit's ancestors: its corrected date, or else its level. */
  generationAt(position: number): number {
    this.#ordersByDate ??= this.hasCorrectedDates && this.layers.every((l) => l.hasExactDates());
    const layer = this.layerOf(position);
    const index = position - layer.start;
    return this.#ordersByDate ? layer.correctedDateAt(index) : layer.levelAt(index);
  }

  /** Writes the positions of a commit's parents into a list, and returns their number. */
  readParents(position: number, parents: number[]): number {
    const layer = this.layerOf(position);
    return layer.readParents(position - layer.start, parents);
  }

  /** A layer's filters, unless they are of no known kind or the settings hide them. */
  filtersOf({ filters }: GraphLayer): LayerFilters | undefined {
    const isShown = this.#filterVersion === -1 || this.#filterVersion === filters?.settings.version;
    return isShown && filters?.isUsable ? filters : undefined;
  }

  /** False if a filter proves that a commit has a path as its first parent has it. */
  mightChange(position: number, key: PathKey): boolean {
    const layer = this.layerOf(position);
    return this.filtersOf(layer)?.mightContain(position - layer.start, key) ?? true;
  }

  [Symbol.dispose](): void {
    for (const layer of this.layers) layer[Symbol.dispose]();
  }
}

/**
 * The graph that a repository's queries may use, if any. Files that do not open are warned about.
 * It records true parents: grafts, replace refs and a shallow cut are the caller's to apply.
 */
export function openGraph(repository: LocalRepository): GraphChain | undefined {
  const settings = graphSettings(repository);
  if (!settings.enabled) return undefined;
  const { layers, faults } = findLayers(repository.objects);
  for (const fault of faults) repository.warn(errorFromFinding(fault).message);
  return layers.length === 0 ? undefined : new GraphChain(layers, settings);
}

// Finds the files that make up a commit-graph.

/** The layers of a commit-graph that could be opened, and why others could not. */
export interface FoundLayers {
  /** Oldest first. The caller closes them. */
  readonly layers: GraphLayer[];
  readonly faults: Finding[];
}

/** The object directories to search: the own one, then its alternates. */
export interface GraphPlaces {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
}

/** The graph that Git would use: the first that opens, single file before chain. */
export function findLayers(places: GraphPlaces): FoundLayers {
  const faults: Finding[] = [];
  for (const objectDir of places.directories) {
    const found = openLayers(objectDir, places);
    faults.push(...found.faults);
    if (found.layers.length > 0) return { layers: found.layers, faults };
  }
  return { layers: [], faults };
}

/** An object directory's own graph, up to the first layer at fault. */
export function openLayers(objectDir: string, { directories, hash }: GraphPlaces): FoundLayers {
  const [paths, ...lenders] = [objectDir, ...directories.filter((it) => it !== objectDir)]
    .map(graphPaths);
  const pool = new FilePool();
  function open(path: string, below: readonly GraphLayer[]): GraphLayer {
    const top = below.at(-1);
    const source = path === paths.single ? path : openLayerSource(path, pool);
    return new GraphLayer(source, hash, top === undefined ? 0 : top.start + top.count);
  }
  return openIndex({ paths, lenders, hash, open, misfit });
}

/** The finding for a layer whose header does not count the layers that are `below` it. */
export function miscounted(
  place: FileLocation,
  baseCount: number,
  below: number,
): Finding | undefined {
  if (baseCount === (below & BASE_COUNT_MASK)) return undefined;
  const message = `the layer's header counts ${baseCount} base layers, expected ${below}`;
  return errorAt(place, "base-count", message);
}

function misfit(layer: GraphLayer, below: readonly GraphLayer[]): Finding | undefined {
  const stated = layer.baseChecksums().join(", ");
  const listed = below.map((it) => it.checksum).join(", ");
  if (stated === listed) return undefined;
  const message = `the layer was written on [${stated}], but the chain puts it on [${listed}]`;
  const place = layer.file.chunk("BASE")?.locate() ?? { file: layer.file.name };
  return errorAt(place, "base-mismatch", message);
}
