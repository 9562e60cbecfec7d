import { lastAtMost } from "../core/columns.ts";
import type { IdTable } from "../core/id_table.ts";
import { invertOrder } from "../objects/reverse_index.ts";

/** What one bitmap file is for: a pack, or a layer of a multi-pack-index. */
export interface BitmapSubject {
  readonly bitmapPath: string;
  readonly checksum: string;
  readonly ids: IdTable;
  /** The position in `ids` of the object at each of its own bits. */
  readOrder(): Uint32Array;
}

/**
 * Gives the objects of stacked subjects their two numbers: the index position, which follows the
 * IDs, and the bit, which follows the packs. Both count on from one subject to the next.
 */
export class Numbering {
  /** The first position, and bit, of each subject. */
  readonly starts: readonly number[];
  readonly count: number;
  readonly #positions: Uint32Array[] = [];
  readonly #bits: Uint32Array[] = [];

  constructor(readonly subjects: readonly BitmapSubject[]) {
    let count = 0;
    this.starts = subjects.map(({ ids }) => (count += ids.count) - ids.count);
    this.count = count;
  }

  /** The bit of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    for (let level = this.subjects.length - 1; level >= 0; level--) {
      const own = this.subjects[level].ids.find(id, at);
      if (own >= 0) return this.starts[level] + this.#bitsOf(level)[own];
    }
    return -1;
  }

  /** The subject that a bit or a position lies in. */
  levelOf(bit: number): number {
    return lastAtMost(this.starts, bit);
  }

  positionOf(bit: number): number {
    const level = this.levelOf(bit), start = this.starts[level];
    return start + this.#positionsOf(level)[bit - start];
  }

  bitOf(position: number): number {
    const level = this.levelOf(position), start = this.starts[level];
    return start + this.#bitsOf(level)[position - start];
  }

  /** A view of the ID of the object at a bit. */
  idOf(bit: number): Uint8Array {
    const level = this.levelOf(bit);
    return this.subjects[level].ids.idAt(this.#positionsOf(level)[bit - this.starts[level]]);
  }

  #positionsOf(level: number): Uint32Array {
    return this.#positions[level] ??= this.subjects[level].readOrder();
  }

  #bitsOf(level: number): Uint32Array {
    return this.#bits[level] ??= invertOrder(this.#positionsOf(level));
  }
}
