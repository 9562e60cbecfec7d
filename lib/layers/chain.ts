// An index is either one file or a chain of layers, of which each adds IDs to those below it. Both
// are read as a chain: a single file is a chain of one.
import type { ChunkFormat } from "../chunk/format.ts";
import type { SourceChunkFile } from "../chunk/reader.ts";
import { lastAtMost } from "../core/columns.ts";
import type { Finding } from "../core/finding.ts";
import type { IdTable } from "../core/id_table.ts";

/** The number of lower IDs in an ID's own layer. The compiler refuses a `ChainPosition` for it. */
export type LayerPosition = number & { readonly countsFrom?: "layer" };

/** An ID's position in its layer, plus the number of IDs in the layers below. */
export type ChainPosition = number & { readonly countsFrom?: "chain" };

/** One open file of an index. */
export interface Layer extends Disposable {
  /** The checksum that the trailer states. */
  readonly checksum: string;
  readonly ids: IdTable;
  readonly file: Pick<SourceChunkFile<ChunkFormat>, "name" | "size" | "hash" | "source" | "chunks">;
}

/** How the opening of an index went. */
export interface Opening {
  /** Whether a chain file lists the layers. */
  readonly isChain: boolean;
  /** Why the single file, or the rest of the chain, could not be opened. */
  readonly faults: readonly Finding[];
  /** The checksums of the layers above the first one at fault. */
  readonly unopened: readonly string[];
}

const WITHOUT_FAULT: Opening = { isChain: false, faults: [], unopened: [] };

/** The IDs of some layers, oldest first, as one table. */
export class LayeredIds<Part extends { readonly ids: IdTable }> {
  /** The position of each layer's first ID. */
  readonly starts: ChainPosition[] = [];
  readonly count: number = 0;

  constructor(readonly layers: readonly Part[]) {
    for (const { ids } of layers) {
      this.starts.push(this.count);
      this.count += ids.count;
    }
  }

  /** The position of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): ChainPosition {
    for (let layerNumber = this.layers.length - 1; layerNumber >= 0; layerNumber--) {
      const position = this.layers[layerNumber].ids.find(id, at);
      if (position >= 0) return this.starts[layerNumber] + position;
    }
    return -1;
  }

  /** The number of the layer that holds a position, counting from 0. */
  layerNumberOf(position: ChainPosition): number {
    return this.starts.length === 1 ? 0 : lastAtMost(this.starts, position);
  }

  /** The layer that holds a position. */
  layerOf(position: ChainPosition): Part {
    return this.layers[this.layerNumberOf(position)];
  }

  /** Turns a position in the chain into one in its layer. */
  inLayer(position: ChainPosition): LayerPosition {
    return position - this.starts[this.layerNumberOf(position)];
  }

  /** A view of the ID at a position. */
  idAt(position: ChainPosition): Uint8Array {
    return this.layerOf(position).ids.idAt(this.inLayer(position));
  }

  /** The ID at a position, in hex. */
  hexAt(position: ChainPosition): string {
    return this.layerOf(position).ids.hexAt(this.inLayer(position));
  }
}

/**
 * An index, as far as it could be opened. Where there is none, it has no layers and no faults.
 * Disposing of it closes the layers, so a chain that is made of another's layers is not disposed
 * of.
 */
export class Chain<Part extends Layer> extends LayeredIds<Part> implements Opening, Disposable {
  readonly isChain: boolean;
  readonly faults: readonly Finding[];
  readonly unopened: readonly string[];

  constructor(layers: readonly Part[], opening: Opening = WITHOUT_FAULT) {
    super(layers);
    this.isChain = opening.isChain;
    this.faults = opening.faults;
    this.unopened = opening.unopened;
  }

  [Symbol.dispose](): void {
    for (const layer of this.layers) layer[Symbol.dispose]();
  }
}
