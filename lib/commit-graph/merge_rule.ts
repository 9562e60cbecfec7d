import { graphPaths } from "./format.ts";
import type { GraphLayer } from "./layer.ts";
import type { WriteCommitGraphOptions } from "./options.ts";

const DEFAULT_SIZE_MULTIPLE = 2;

/** Tells whether an object directory holds a layer, in either form. */
export function isLayerOf(objectDir: string, layer: GraphLayer): boolean {
  const paths = graphPaths(objectDir);
  return layer.file.name === paths.single || layer.file.name === paths.layer(layer.checksum);
}

/** The number of a chain's layers that stay under a new one. Those above are merged into it. */
export function layersToKeep(
  layers: readonly GraphLayer[],
  newCommits: number,
  objectDir: string,
  { split, sizeMultiple, maxCommits }: WriteCommitGraphOptions,
): number {
  let kept = layers.length, gathered = newCommits;
  while (split !== "no-merge" && kept > 0 && isLayerOf(objectDir, layers[kept - 1])) {
    const { count } = layers[kept - 1];
    const isSmall = count <= (sizeMultiple || DEFAULT_SIZE_MULTIPLE) * gathered;
    if (!isSmall && gathered <= (maxCommits || Infinity)) break;
    gathered += count;
    kept--;
  }
  // A chain cannot name an alternate's single file, and it is not ours to move.
  const isSingle = kept === 1 && !layers[0].file.name.endsWith(".graph");
  return isSingle && !isLayerOf(objectDir, layers[0]) ? 0 : kept;
}
