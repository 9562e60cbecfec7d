// Finds the files that make up a commit-graph.
import { errorAt, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { statOf } from "../io/files.ts";
import { faultOfIndexFile, readChain } from "../io/index_files.ts";
import { graphPaths } from "./format.ts";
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
    for (const open of [openSingle, openChain]) {
      const found = open(objectDir, places);
      faults.push(...found?.faults ?? []);
      if (found !== undefined && found.layers.length > 0) return { layers: found.layers, faults };
    }
  }
  return { layers: [], faults };
}

/** An object directory's single file, if it has one. */
export function openSingle(objectDir: string, { hash }: GraphPlaces): FoundLayers | undefined {
  const { single } = graphPaths(objectDir);
  if (statOf(single) === undefined) return undefined;
  try {
    return { layers: [new GraphLayer(single, hash)], faults: [] };
  } catch (error) {
    return { layers: [], faults: [faultOfIndexFile(single, error)] };
  }
}

/** An object directory's chain, if it has one, up to the first layer at fault. */
export function openChain(objectDir: string, places: GraphPlaces): FoundLayers | undefined {
  const file = graphPaths(objectDir).chain, chain = readChain(file, places.hash);
  if (chain === undefined) return undefined;
  const layers: GraphLayer[] = [], faults = chain.fault === undefined ? [] : [chain.fault];
  for (const [line, checksum] of chain.checksums.entries()) {
    const path = places.directories.map((directory) => graphPaths(directory).layer(checksum))
      .find((path) => statOf(path) !== undefined);
    const fault = path === undefined
      ? errorAt(
        { file, offset: line * (checksum.length + 1) },
        "missing-layer",
        `the layer "${graphPaths(objectDir).layer(checksum)}" is missing`,
      )
      : stack(layers, path, checksum, places.hash);
    if (fault !== undefined) return { layers, faults: [fault, ...faults] };
  }
  return { layers, faults };
}

/** Opens a layer and puts it on top of others, or says why it does not go there. */
function stack(
  layers: GraphLayer[],
  path: string,
  checksum: string,
  hash: HashAlgorithm,
): Finding | undefined {
  const below = layers.at(-1);
  try {
    const layer = new GraphLayer(path, hash, below === undefined ? 0 : below.start + below.count);
    const fault = mismatch(layer, checksum, layers.map((base) => base.checksum));
    if (fault === undefined) layers.push(layer);
    else layer[Symbol.dispose]();
    return fault;
  } catch (error) {
    return faultOfIndexFile(path, error);
  }
}

function mismatch(layer: GraphLayer, checksum: string, below: string[]): Finding | undefined {
  const { name: file, size } = layer.file;
  if (layer.checksum !== checksum) {
    const message = `the file ends in checksum ${layer.checksum}, but the chain lists ${checksum}`;
    return errorAt({ file, offset: size - checksum.length / 2 }, "checksum", message);
  }
  const bases = layer.baseChecksums();
  if (bases.join() === below.join()) return undefined;
  const message = `the layer was written on [${bases.join(", ")}], ` +
    `but the chain puts it on [${below.join(", ")}]`;
  return errorAt(layer.file.chunk("BASE")?.locate() ?? { file }, "base-mismatch", message);
}
