// Finds the files that make up a commit-graph.
import type { FileLocation } from "../core/errors.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { FilePool } from "../io/file_source.ts";
import { openLayerSource } from "../io/layer_source.ts";
import { openIndex } from "../io/open_index.ts";
import { BASE_COUNT_MASK, graphPaths } from "./format.ts";
import { GraphLayer } from "./layer.ts";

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
  const stated = layer.baseChecksums().join(", "),
    listed = below.map((it) => it.checksum).join(", ");
  if (stated === listed) return undefined;
  const message = `the layer was written on [${stated}], but the chain puts it on [${listed}]`;
  const place = layer.file.chunk("BASE")?.locate() ?? { file: layer.file.name };
  return errorAt(place, "base-mismatch", message);
}
