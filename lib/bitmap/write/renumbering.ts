// Turns the bits of an old index into those of a new one.
import { viewOf } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import type { IdTable } from "../../core/id_table.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import type { BitOrder } from "../bit_order.ts";
import { type Bits, newBits, toggleBit } from "../bits.ts";

/** Stands for the number of an object that the new index lacks. */
export const GONE = -1;

/** Finds, by old bit, each object's bit in an index of one owner. Objects are matched by ID. */
export function* renumber(old: BitOrder, current: BitOrder): Steps<Int32Array> {
  const positions = new Int32Array(old.count);
  for (const [layerNumber, { ids }] of old.owners.entries()) {
    yield* findAll(ids, current.owners[0].ids, positions.subarray(old.starts[layerNumber]));
  }
  const bits = new Int32Array(old.count);
  yield* inRanges(old.count, (start, end) => {
    for (let bit = start; bit < end; bit++) {
      const position = positions[old.positionOf(bit)];
      bits[bit] = position === GONE ? GONE : current.bitOf(position);
    }
  });
  return bits;
}

/** Finds each ID of one table in another, by merging them a fanout bucket at a time. */
function* findAll(sought: IdTable, table: IdTable, positions: Int32Array): Steps<void> {
  const { fanout, stride } = sought;
  let bucket: Uint8Array = new Uint8Array(0);
  for (let byte = 0; byte < 256; byte++) {
    const found = positions.subarray(fanout[byte], fanout[byte + 1]);
    bucket = withRoom(bucket, found.length * stride);
    sought.ids.readInto(bucket.subarray(0, found.length * stride), fanout[byte] * stride);
    mergeBucket(viewOf(bucket), stride, table, byte, found);
    yield;
  }
}

/** Fills `found` with the positions of some sorted IDs that start with one byte. */
function mergeBucket(
  sought: DataView,
  soughtStride: number,
  { fanout, ids, idLength, stride }: IdTable,
  byte: number,
  found: Int32Array,
): void {
  let position = fanout[byte];
  const end = fanout[byte + 1];
  const listed = viewOf(ids.load(position * stride, (end - position) * stride));
  for (let nth = 0; nth < found.length; nth++) {
    let order = -1;
    while (order < 0 && position < end) {
      order = compareIds(listed, position * stride, sought, nth * soughtStride, idLength);
      if (order <= 0) position++;
    }
    found[nth] = order === 0 ? position - 1 : GONE;
  }
}

function compareIds(a: DataView, aAt: number, b: DataView, bAt: number, length: number): number {
  for (let i = 0; i < length; i += 4) {
    const aWord = a.getUint32(aAt + i);
    const bWord = b.getUint32(bAt + i);
    if (aWord !== bWord) return aWord < bWord ? -1 : 1;
  }
  return 0;
}

/**
 * Renumbers one set after another. It moves only the bits in which a set differs from the last,
 * which are few from one entry to the next, however the objects were reordered.
 */
export class SetRenumberer {
  /** The last set, in new bits. */
  readonly bits: Bits;
  /** How many members of the last set are gone, and so are left out of `bits`. */
  goneCount = 0;
  readonly #newBitOf: Int32Array;
  /** The last set, in old bits. */
  readonly #last: Bits;

  /** `newBitOf` is what {@linkcode renumber} gave, and `count` is the number of new bits. */
  constructor(newBitOf: Int32Array, count: number) {
    this.bits = newBits(count);
    this.#newBitOf = newBitOf;
    this.#last = newBits(newBitOf.length);
  }

  /** Takes the next set, and returns `bits`. */
  next(set: Bits): Bits {
    const last = this.#last;
    for (let i = 0; i < set.length; i++) {
      for (let changed = set[i] ^ last[i]; changed !== 0; changed &= changed - 1) {
        const lowest = changed & -changed;
        const bit = this.#newBitOf[32 * i + 31 - Math.clz32(lowest)];
        if (bit !== GONE) toggleBit(this.bits, bit);
        else this.goneCount += (set[i] & lowest) !== 0 ? 1 : -1;
      }
    }
    last.set(set);
    return this.bits;
  }
}
