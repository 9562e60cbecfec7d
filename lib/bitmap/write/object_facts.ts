import { toHex } from "../../core/bytes.ts";
import { MissingObjectError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { ObjectType } from "../../objects/object.ts";
import type { ObjectStore } from "../../objects/store.ts";
import type { BitOrder } from "../bit_order.ts";
import { type Bits, newBits, setBit } from "../bits.ts";

/** The rank of what gives way to all else that is learned of an object. */
export const LAST_RANK = 2 ** 30;

/** The type and the name hash of each object of the top owner. */
export class ObjectFacts {
  readonly #bitOrder: BitOrder;
  readonly #start: number;
  /** By the owner's own bit: the type, or 0 if unknown, the name hash, and their rank. */
  readonly #types: Uint8Array;
  readonly #nameHashes: Int32Array;
  readonly #ranks: Int32Array;

  constructor(bitOrder: BitOrder) {
    this.#bitOrder = bitOrder;
    this.#start = bitOrder.starts.at(-1)!;
    const count = bitOrder.count - this.#start;
    this.#types = new Uint8Array(count);
    this.#nameHashes = new Int32Array(count);
    this.#ranks = new Int32Array(count);
  }

  /**
   * Notes what has been seen of an object. The lowest rank counts, so that the result does not
   * depend on which thread is first. Among equal ranks, the first counts.
   */
  learn(bit: number, type: number, nameHash = 0, rank = 0): void {
    const own = bit - this.#start;
    if (own < 0 || (this.#types[own] !== 0 && this.#ranks[own] <= rank)) return;
    this.#types[own] = type;
    this.#nameHashes[own] = nameHash;
    this.#ranks[own] = rank;
  }

  /** Reads the types of the objects that no walk has met. */
  async complete(store: ObjectStore, task: Task): Promise<void> {
    const types = this.#types;
    task.begin("Reading the types of other objects");
    for (let own = types.indexOf(0); own >= 0; own = types.indexOf(0, own + 1)) {
      const id = this.#bitOrder.idOf(this.#start + own);
      const type = store.typeOf(id);
      if (type === undefined) throw new MissingObjectError(toHex(id), store.directories[0]);
      types[own] = type;
      // Most types take no time, but one at the end of a long chain of deltas may.
      if (task.tick() || task.isPauseDue()) await task.pause();
    }
  }

  /** The objects of a type. */
  ofType(type: ObjectType): Bits {
    const bits = newBits(this.#bitOrder.count);
    const types = this.#types;
    for (let own = 0; own < types.length; own++) {
      if (types[own] === type) setBit(bits, this.#start + own);
    }
    return bits;
  }

  /** The name hashes in the order of the objects' positions. */
  nameHashes(): Int32Array {
    const start = this.#start;
    const hashes = new Int32Array(this.#nameHashes.length);
    for (let own = 0; own < hashes.length; own++) {
      hashes[this.#bitOrder.positionOf(start + own) - start] = this.#nameHashes[own];
    }
    return hashes;
  }
}
