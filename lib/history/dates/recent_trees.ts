// Keeps the trees that a walk has just read. The older tree of one step is the newer tree of the
// next, and finding it here takes a fraction of the time that finding it in a pack does.
import { compareBytes, copyBytes, readUint32 } from "../../core/bytes.ts";
import type { Trees } from "../query/trees.ts";

const CAPACITY = 2 ** 20;
const SLOTS = 2 ** 12;

/** A tree in the ring. */
interface Slot {
  /** The value of `#head` at which its ID starts. The content follows that. */
  readonly start: number;
  readonly content: Uint8Array;
}

/** Reads trees through a ring that overwrites its oldest bytes. */
export class RecentTrees {
  readonly #trees: Trees;
  readonly #idLength: number;
  readonly #ring = new Uint8Array(CAPACITY);
  /** A hash table of the trees in the ring. A new tree replaces whichever had its slot. */
  readonly #slots = new Array<Slot | undefined>(SLOTS);
  /** The bytes handed out so far. The ring holds the last of them. */
  #head = 0;

  constructor(trees: Trees, idLength: number) {
    this.#trees = trees;
    this.#idLength = idLength;
  }

  /** Returns the content of the tree whose ID is at `ids[at]`. It lasts through the next read. */
  read(ids: Uint8Array, at: number): Uint8Array {
    const idLength = this.#idLength;
    const number = readUint32(ids, at) & SLOTS - 1;
    const slot = this.#slots[number];
    const isHit = slot !== undefined && this.#head - slot.start < CAPACITY * 3 / 4 &&
      compareBytes(this.#ring, slot.start % CAPACITY, ids, at, idLength) === 0;
    if (isHit) return slot.content;

    const lent = this.#trees.borrow(ids, at);
    const size = idLength + lent.length;
    if (size > CAPACITY / 8) return lent.slice();
    if (this.#head % CAPACITY + size > CAPACITY) this.#head += CAPACITY - this.#head % CAPACITY;
    const offset = this.#head % CAPACITY;
    const content = this.#ring.subarray(offset + idLength, offset + size);
    copyBytes(ids, at, this.#ring, offset, idLength);
    content.set(lent);
    this.#slots[number] = { start: this.#head, content };
    this.#head += size;
    return content;
  }
}
