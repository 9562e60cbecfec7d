import { lastAtMost } from "../core/columns.ts";
import { failure } from "../core/errors.ts";
import { errorFromFinding, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { FilePool } from "../io/file_source.ts";
import { checkTrailer } from "../io/trailer.ts";
import { openIndex, openLayerSource } from "../layers/open.ts";
import type { MidxPaths } from "./format.ts";
import { MidxLayer } from "./layer.ts";

/**
 * Layers seen as one index, oldest first; a single file is a chain of one. A position counts
 * through all layers. The chain does not own them.
 */
export class MidxChain {
  /** The position of each layer's first object. */
  readonly starts: readonly number[];
  readonly count: number;
  readonly packNames: ReadonlySet<string>;

  constructor(readonly layers: readonly MidxLayer[]) {
    let count = 0;
    this.starts = layers.map((layer) => (count += layer.count) - layer.count);
    this.count = count;
    this.packNames = new Set(layers.flatMap((layer) => layer.packNames));
  }

  /** The position of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    for (let layerNumber = this.layers.length - 1; layerNumber >= 0; layerNumber--) {
      const position = this.layers[layerNumber].ids.find(id, at);
      if (position >= 0) return this.starts[layerNumber] + position;
    }
    return -1;
  }

  /** The ID at a position, in hex. */
  hexAt(position: number): string {
    const layerNumber = lastAtMost(this.starts, position);
    return this.layers[layerNumber].ids.hexAt(position - this.starts[layerNumber]);
  }

  /** The `.idx` name of the pack that holds the object at a position. */
  packNameAt(position: number): string {
    const layerNumber = lastAtMost(this.starts, position);
    const layer = this.layers[layerNumber];
    return layer.packNames[layer.packAt(position - this.starts[layerNumber])];
  }

  /** Where in its pack the object at a position starts. */
  offsetAt(position: number): number {
    const layerNumber = lastAtMost(this.starts, position);
    return this.layers[layerNumber].offsetAt(position - this.starts[layerNumber]);
  }
}

/** The layerNumber of the layer that has a checksum. */
export function layerNumberOf(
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

/** The layers up to and with a base, which is a checksum or "none". Without one, all of them. */
export function layersUpTo(
  layers: readonly MidxLayer[],
  base: string | undefined,
  chainFile: string,
): readonly MidxLayer[] {
  if (base === undefined) return layers;
  return base === "none" ? [] : layers.slice(0, layerNumberOf(layers, base, chainFile) + 1);
}

/** An object directory's index, as far as it can be opened. With no index it has no layers. */
export class StoredIndex extends MidxChain implements Disposable {
  /**
   * @param faults Why the single file, or the rest of the chain, could not be opened.
   * @param unopened The checksums of the layers above the first one at fault.
   */
  constructor(
    layers: readonly MidxLayer[],
    readonly isChain: boolean,
    readonly faults: readonly Finding[] = [],
    readonly unopened: readonly string[] = [],
  ) {
    super(layers);
  }

  /** Hashes every layer, and gives the first whose checksum is wrong. */
  async checksumFault(task: Task): Promise<Finding | undefined> {
    for (const { file } of this.layers) {
      const fault = await checkTrailer(file.source, file.hash, task);
      if (fault !== undefined) return fault;
    }
  }

  /** Throws unless every layer could be opened and has the right checksum. */
  async requireSound(task: Task): Promise<void> {
    const fault = this.faults[0] ?? await this.checksumFault(task);
    if (fault !== undefined) throw errorFromFinding(fault);
  }

  [Symbol.dispose](): void {
    for (const layer of this.layers) layer[Symbol.dispose]();
  }
}

/** Opens the single file, or else the chain. Damage is reported, not thrown. */
export function openStoredIndex(paths: MidxPaths, hash: HashAlgorithm): StoredIndex {
  const pool = new FilePool();
  const open = (path: string) =>
    new MidxLayer(path === paths.single ? path : openLayerSource(path, pool), hash);
  const { layers, isChain, faults, unopened } = openIndex({ paths, hash, open });
  return new StoredIndex(layers, isChain, faults, unopened);
}
