// Checks the entries of one pack that an `expire` counts on. It reads them in their stored order,
// so that the pack is read once, in large blocks.
import { MAX_DELTA_DEPTH } from "../../core/limits.ts";
import type { Task } from "../../core/task.ts";
import type { PackEntries } from "../../objects/pack/entries.ts";
import type { EntryReader } from "../../objects/pack/entry_reader.ts";
import { tooDeep } from "../../objects/pack/unpacker.ts";

// What is known of an entry: nothing, that it waits for the check of its delta bases, or that it
// and they are intact.
const UNREAD = 0;
const ON_CHAIN = 1;
const INTACT = 2;

/** Some entries of a pack, which must be intact along with their delta bases. */
export class CopyCheck {
  /** The number of entries that have been added. */
  count = 0;
  readonly #entries: PackEntries;
  /** By position in the index: whether the entry has been added. */
  readonly #isAdded: Uint8Array;

  constructor(entries: PackEntries) {
    this.#entries = entries;
    this.#isAdded = new Uint8Array(entries.pack.index.count);
  }

  /** Adds the entry at a position of the pack's index. */
  add(position: number): void {
    if (!this.#isAdded[position]) this.count++;
    this.#isAdded[position] = 1;
  }

  /** Reads each entry and the delta bases below it, and throws if one is damaged. */
  async run(reader: EntryReader, task: Task): Promise<void> {
    const entries = this.#entries;
    const states = new Uint8Array(this.#isAdded.length).fill(UNREAD);
    const chain: number[] = [];
    for (let top = 0; top < states.length; top++) {
      if (!this.#isAdded[entries.positionOf(top)]) continue;
      let packPosition = top;
      while (packPosition >= 0 && states[packPosition] !== INTACT) {
        if (states[packPosition] === ON_CHAIN || chain.length > MAX_DELTA_DEPTH) {
          throw tooDeep(entries.pack, entries.offsetOf(top));
        }
        states[packPosition] = ON_CHAIN;
        chain.push(packPosition);
        reader.start(entries, packPosition);
        while (!reader.isDone) {
          reader.checkPiece();
          if (reader.isDone ? task.tick(0) : task.isPauseDue()) await task.pause();
        }
        packPosition = entries.baseOf(packPosition, reader.cursor);
      }
      while (chain.length > 0) states[chain.pop()!] = INTACT;
      if (task.tick()) await task.pause();
    }
  }
}
