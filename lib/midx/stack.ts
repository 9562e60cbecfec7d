import { lastAtMost } from "../core/columns.ts";
import { GitchunkError } from "../core/errors.ts";
import type { MidxLayer } from "./layer.ts";

/**
 * Layers seen as one index, oldest first; a single file is a stack of one. A position counts
 * through all layers. The stack does not own them.
 */
export class MidxStack {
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
    for (let level = this.layers.length - 1; level >= 0; level--) {
      const position = this.layers[level].ids.find(id, at);
      if (position >= 0) return this.starts[level] + position;
    }
    return -1;
  }

  /** The ID at a position, in hex. */
  hexAt(position: number): string {
    const level = lastAtMost(this.starts, position);
    return this.layers[level].ids.hexAt(position - this.starts[level]);
  }

  /** The `.idx` name of the pack that holds the object at a position. */
  packNameAt(position: number): string {
    const level = lastAtMost(this.starts, position), layer = this.layers[level];
    return layer.packNames[layer.packAt(position - this.starts[level])];
  }

  /** Where in its pack the object at a position starts. */
  offsetAt(position: number): number {
    const level = lastAtMost(this.starts, position);
    return this.layers[level].offsetAt(position - this.starts[level]);
  }
}

/** The level of the layer that has a checksum. */
export function levelOf(layers: readonly MidxLayer[], checksum: string, chainFile: string): number {
  const level = layers.findIndex((layer) => layer.checksum === checksum);
  if (level >= 0) return level;
  const known = layers.map((layer) => layer.checksum).join(", ") || "there is none";
  const message = `Cannot find the layer "${checksum}" in "${chainFile}": ` +
    `expected a usable layer's checksum (${known})`;
  throw new GitchunkError("unknown-layer", message);
}

/** The layers up to and with a base, which is a checksum or "none". Without one, all of them. */
export function layersUpTo(
  layers: readonly MidxLayer[],
  base: string | undefined,
  chainFile: string,
): readonly MidxLayer[] {
  if (base === undefined) return layers;
  return base === "none" ? [] : layers.slice(0, levelOf(layers, base, chainFile) + 1);
}
