// Reads a commit-graph as a whole, whether it is a single file or a chain.
import type { FileLocation } from "../core/errors.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { ByteSource } from "../io/source.ts";
import { Chain, type ChainPosition, type Opening } from "../layers/chain.ts";
import type { IndexPaths } from "../layers/chain_file.ts";
import { type IndexDescription, openIndex } from "../layers/open.ts";
import { DecodedCommits } from "./decoded.ts";
import type { PathKey } from "./filters/bloom.ts";
import type { LayerFilters } from "./filters/stored.ts";
import { BASE_COUNT_MASK, COMMIT_GRAPH_FORMAT, graphPaths } from "./format.ts";
import { GraphLayer } from "./layer.ts";
import { type GraphSettings, SHOW_ALL } from "./settings.ts";

/**
 * A single file or a chain, as one table of commits by position. Reads are synchronous and on
 * demand. Damage that one meets throws a `CorruptFileError`; no checksum is compared.
 */
export class GraphChain extends Chain<GraphLayer> {
  /** Whether every layer has corrected dates, and the settings show them. */
  readonly hasCorrectedDates: boolean;
  readonly #filterVersion: number;
  /** Whether generations are corrected dates, and not levels. It is settled at first use. */
  #ordersByDate: boolean | undefined;
  #decoded: DecodedCommits | undefined;

  constructor(layers: readonly GraphLayer[], settings: GraphSettings, opening?: Opening) {
    super(layers, opening);
    this.hasCorrectedDates = settings.generationVersion >= 2 &&
      layers.every((layer) => layer.hasCorrectedDates);
    this.#filterVersion = settings.filterVersion;
  }

  /** The commits that walks have read so far, in a form that is quicker to walk again. */
  get decoded(): DecodedCommits {
    this.#decoded ??= new DecodedCommits(this);
    return this.#decoded;
  }

  /** Returns the position, or -1, of each of some IDs that lie back to back. */
  findEach(ids: Uint8Array, idLength: number): Int32Array {
    const positions = new Int32Array(ids.length / idLength).fill(-1);
    for (const layer of this.layers) {
      const found = layer.ids.findEach(ids);
      for (let nth = 0; nth < found.length; nth++) {
        if (found[nth] >= 0) positions[nth] = layer.start + found[nth];
      }
    }
    return positions;
  }

  /** A view of a commit's tree ID. */
  treeAt(position: ChainPosition): Uint8Array {
    const layer = this.layerOf(position);
    return layer.treeAt(position - layer.start);
  }

  /** The low 34 bits of a commit's date. */
  dateAt(position: ChainPosition): number {
    const layer = this.layerOf(position);
    return layer.dateAt(position - layer.start);
  }

  /** A commit's topological level, or 0 in a file from before Git had them. */
  levelAt(position: ChainPosition): number {
    const layer = this.layerOf(position);
    return layer.levelAt(position - layer.start);
  }

  /** A number above that of each of a commit's ancestors: its corrected date, or else its level. */
  generationAt(position: ChainPosition): number {
    this.#ordersByDate ??= this.hasCorrectedDates && this.layers.every((it) => it.hasExactDates());
    const layer = this.layerOf(position);
    const inLayer = position - layer.start;
    return this.#ordersByDate ? layer.correctedDateAt(inLayer) : layer.levelAt(inLayer);
  }

  /** Writes the positions of a commit's parents into a list, and returns their number. */
  readParents(position: ChainPosition, parents: ChainPosition[]): number {
    const layer = this.layerOf(position);
    return layer.readParents(position - layer.start, parents);
  }

  /** A layer's filters, unless they are of no known kind or the settings hide them. */
  filtersOf({ filters }: GraphLayer): LayerFilters | undefined {
    const isShown = this.#filterVersion === -1 || this.#filterVersion === filters?.settings.version;
    return isShown && filters?.isUsable ? filters : undefined;
  }

  /**
   * Tells whether a commit may have changed a path, compared with its first parent. Only `false` is
   * certain.
   */
  mightChange(position: ChainPosition, key: PathKey): boolean {
    const layer = this.layerOf(position);
    return this.filtersOf(layer)?.mightContain(position - layer.start, key) ?? true;
  }
}

/** The object directories to search: the repository's own, then its alternates. */
export interface ObjectDirectories {
  readonly directories: readonly string[];
  readonly hash: HashAlgorithm;
}

/**
 * Opens the graph that Git would use: that of the first object directory in which one opens. It
 * records true parents: grafts, replace refs and a shallow cut are the caller's to apply.
 */
export function findGraphChain(objects: ObjectDirectories, settings: GraphSettings): GraphChain {
  const faults: Finding[] = [];
  for (const objectDir of objects.directories) {
    const opened = openIndex(describeGraphIn(objectDir, objects));
    faults.push(...opened.faults);
    if (opened.layers.length > 0) {
      return new GraphChain(opened.layers, settings, { ...opened, faults });
    }
  }
  return new GraphChain([], settings, { isChain: false, faults, unopened: [] });
}

/** Opens an object directory's own graph, with all that it holds, whatever the config says. */
export function openGraphChain(objectDir: string, objects: ObjectDirectories): GraphChain {
  const opened = openIndex(describeGraphIn(objectDir, objects));
  return new GraphChain(opened.layers, SHOW_ALL, opened);
}

/** Describes the graph of one object directory, whose lower layers may be in the others. */
export function describeGraphIn(
  objectDir: string,
  objects: ObjectDirectories,
): IndexDescription<GraphLayer> {
  const alternates = objects.directories.filter((it) => it !== objectDir).map(graphPaths);
  return { ...describeGraph(graphPaths(objectDir), objects.hash), alternates };
}

/** Describes the graph whose files are at some paths. */
export function describeGraph(
  paths: IndexPaths,
  hash?: HashAlgorithm,
): IndexDescription<GraphLayer> {
  function open(input: string | ByteSource, below: readonly GraphLayer[]): GraphLayer {
    const top = below.at(-1);
    return new GraphLayer(input, hash, top === undefined ? 0 : top.start + top.count);
  }
  return { format: COMMIT_GRAPH_FORMAT, paths, hash, open, checkBase };
}

/** The finding for a layer whose header does not count the layers that are `below` it. */
export function checkBaseCount(
  location: FileLocation,
  baseCount: number,
  below: number,
): Finding | undefined {
  if (baseCount === (below & BASE_COUNT_MASK)) return undefined;
  const message = `the layer's header counts ${baseCount} base layers, expected ${below}`;
  return errorAt(location, "base-count", message);
}

/** The finding for a layer whose chunk BASE does not list the layers that are below it. */
function checkBase(layer: GraphLayer, below: readonly GraphLayer[]): Finding | undefined {
  const stated = layer.baseChecksums().join(", ");
  const listed = below.map((it) => it.checksum).join(", ");
  if (stated === listed) return undefined;
  const message = `the layer was written on [${stated}], but the chain puts it on [${listed}]`;
  const location = layer.file.chunk("BASE")?.locate() ?? { file: layer.file.name };
  return errorAt(location, "base-mismatch", message);
}
