import { withRoom } from "./columns.ts";

/** A priority queue of 32-bit integers. The item with the highest rank leaves first. */
export class Heap {
  size = 0;
  #items: Int32Array = new Int32Array(64);
  /** Each item's rank. Kept beside the items, so that most comparisons call nothing. */
  #ranks: Float64Array = new Float64Array(64);
  readonly #winsTie: (a: number, b: number) => boolean;

  /** `winsTie` tells whether an item leaves before another of the same rank. */
  constructor(winsTie: (a: number, b: number) => boolean = () => false) {
    this.#winsTie = winsTie;
  }

  /** Returns the item that `pop` would, without removing it. */
  peek(): number {
    return this.#items[0];
  }

  /** Returns a view of the items, in no order. */
  items(): Int32Array {
    return this.#items.subarray(0, this.size);
  }

  push(item: number, rank = 0): void {
    if (this.size === this.#items.length) {
      this.#items = withRoom(this.#items, this.size + 1);
      this.#ranks = withRoom(this.#ranks, this.size + 1);
    }
    const items = this.#items;
    const ranks = this.#ranks;
    let at = this.size;
    this.size++;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (!this.#precedes(item, rank, items[parent], ranks[parent])) break;
      items[at] = items[parent];
      ranks[at] = ranks[parent];
      at = parent;
    }
    items[at] = item;
    ranks[at] = rank;
  }

  /** Removes and returns the first item. The heap must not be empty. */
  pop(): number {
    const items = this.#items;
    const ranks = this.#ranks;
    const first = items[0];
    this.size--;
    const size = this.size;
    const last = items[size];
    const lastRank = ranks[size];

    // The last item sinks from the top to where it belongs.
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      const other = child + 1;
      if (other < size && this.#precedes(items[other], ranks[other], items[child], ranks[child])) {
        child = other;
      }
      if (!this.#precedes(items[child], ranks[child], last, lastRank)) break;
      items[at] = items[child];
      ranks[at] = ranks[child];
      at = child;
    }
    items[at] = last;
    ranks[at] = lastRank;
    return first;
  }

  #precedes(a: number, rankOfA: number, b: number, rankOfB: number): boolean {
    return rankOfA > rankOfB || (rankOfA === rankOfB && this.#winsTie(a, b));
  }
}
