// Reads a multi-pack-index as a whole, whether it is a single file or a chain.
import { failure } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { ByteSource } from "../io/source.ts";
import { Chain, type ChainPosition, type Opening } from "../layers/chain.ts";
import type { IndexPaths } from "../layers/chain_file.ts";
import { type IndexDescription, openIndex } from "../layers/open.ts";
import { MULTI_PACK_INDEX_FORMAT } from "./format.ts";
import { MidxLayer } from "./layer.ts";

/** A single file or a chain, as one table of objects by position. */
export class MidxChain extends Chain<MidxLayer> {
  /** The `.idx` names of the packs of all layers. */
  readonly packNames: ReadonlySet<string>;

  constructor(layers: readonly MidxLayer[], opening?: Opening) {
    super(layers, opening);
    this.packNames = new Set(layers.flatMap((layer) => layer.packNames));
  }

  /** The `.idx` name of the pack that holds the object at a position. */
  packNameAt(position: ChainPosition): string {
    const layer = this.layerOf(position);
    return layer.packNames[layer.packAt(this.inLayer(position))];
  }

  /** Where in its pack the object at a position starts. */
  offsetAt(position: ChainPosition): number {
    return this.layerOf(position).offsetAt(this.inLayer(position));
  }
}

/** Opens the single file, or else the chain. Damage is reported in `faults`, not thrown. */
export function openMidxChain(paths: IndexPaths, hash: HashAlgorithm): MidxChain {
  const opened = openIndex(describeMidx(paths, hash));
  return new MidxChain(opened.layers, opened);
}

/** Describes the multi-pack-index whose files are at some paths. */
export function describeMidx(paths: IndexPaths, hash?: HashAlgorithm): IndexDescription<MidxLayer> {
  const open = (input: string | ByteSource) => new MidxLayer(input, hash);
  return { format: MULTI_PACK_INDEX_FORMAT, paths, hash, open };
}

/** The number of the layer that has a checksum. Throws if there is none. */
export function findLayer(
  layers: readonly MidxLayer[],
  checksum: string,
  chainFile: string,
): number {
  const layerNumber = layers.findIndex((layer) => layer.checksum === checksum);
  if (layerNumber >= 0) return layerNumber;
  const known = layers.map((layer) => layer.checksum).join(", ") || "there is none";
  const message = `Cannot find the layer "${checksum}" in "${chainFile}": ` +
    `expected a usable layer's checksum (${known})`;
  throw failure("unknown-layer", message);
}

/**
 * The layers up to and including `base`, which is a checksum or "none". Without a base, all layers.
 */
export function layersUpTo(
  layers: readonly MidxLayer[],
  base: string | undefined,
  chainFile: string,
): readonly MidxLayer[] {
  if (base === undefined) return layers;
  return base === "none" ? [] : layers.slice(0, findLayer(layers, base, chainFile) + 1);
}
