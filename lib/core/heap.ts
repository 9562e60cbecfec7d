import { withRoom } from "./columns.ts";

/** A priority queue of 32-bit integers. The item that comes `before` all others leaves first. */
export class Heap {
  size = 0;
  #items: Int32Array = new Int32Array(64);
  readonly #before: (a: number, b: number) => boolean;

  constructor(before: (a: number, b: number) => boolean) {
    this.#before = before;
  }

  /** Returns the item that `pop` would, without removing it. */
  peek(): number {
    return this.#items[0];
  }

  /** Returns a view of the items, in no order. */
  items(): Int32Array {
    return this.#items.subarray(0, this.size);
  }

  push(item: number): void {
    this.#items = withRoom(this.#items, this.size + 1);
    const items = this.#items;
    let at = this.size;
    this.size++;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (!this.#before(item, items[parent])) break;
      items[at] = items[parent];
      at = parent;
    }
    items[at] = item;
  }

  /** Removes and returns the first item. The heap must not be empty. */
  pop(): number {
    const items = this.#items;
    const first = items[0];
    this.size--;
    const size = this.size;
    const last = items[size];

    // The last item sinks from the top to where it belongs.
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size && this.#before(items[child + 1], items[child])) child++;
      if (!this.#before(items[child], last)) break;
      items[at] = items[child];
      at = child;
    }
    items[at] = last;
    return first;
  }
}
