import { withRoom } from "../core/columns.ts";
import type { CommitParser } from "../objects/commit.ts";

/** The commits of one job of a scan, in pack order. */
export interface CommitBatch {
  /** Per commit, `BATCH_FIELDS` numbers, in the order of `BatchField`. */
  readonly numbers: Uint32Array;
  /** Per commit, the tree's ID and the parents' IDs. */
  readonly ids: Uint8Array;
}

/**
 * Where each of a commit's numbers is. `entry` counts from the start of the job's stretch.
 * wasm/skim.ts writes the same layout.
 */
export const BatchField = { entry: 0, parentCount: 1, dateHigh: 2, dateLow: 3 } as const;

/** The numbers per commit in a batch. */
export const BATCH_FIELDS = 4;

/** Collects one batch after another, in buffers that it keeps. */
export class BatchBuilder {
  #numbers: Uint32Array = new Uint32Array(0);
  #ids: Uint8Array = new Uint8Array(0);
  #numbersUsed = 0;
  #idsUsed = 0;

  /** Adds a copy of some commits. */
  add({ numbers, ids }: CommitBatch): void {
    this.#numbers = withRoom(this.#numbers, this.#numbersUsed + numbers.length);
    this.#numbers.set(numbers, this.#numbersUsed);
    this.#numbersUsed += numbers.length;
    this.#ids = withRoom(this.#ids, this.#idsUsed + ids.length);
    this.#ids.set(ids, this.#idsUsed);
    this.#idsUsed += ids.length;
  }

  /** Adds the commit that a parser has just read. */
  addParsed(entry: number, parser: CommitParser): void {
    const { parentCount, dateHigh, dateLow } = parser;
    this.add({
      numbers: Uint32Array.of(entry, parentCount, dateHigh, dateLow),
      ids: parser.ids.subarray(0, (1 + parentCount) * parser.idLength),
    });
  }

  /** Gives the batch, and starts another. */
  finish(): CommitBatch {
    const numbers = this.#numbers.slice(0, this.#numbersUsed);
    const ids = this.#ids.slice(0, this.#idsUsed);
    this.#numbersUsed = 0;
    this.#idsUsed = 0;
    return { numbers, ids };
  }
}
