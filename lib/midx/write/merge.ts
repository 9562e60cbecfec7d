import { copyWords, viewOf } from "../../core/bytes.ts";
import type { Task } from "../../core/task.ts";
import type { MidxChain } from "../chain.ts";
import type { EntrySource, ObjectOffsets } from "../entry_sources.ts";
import { EntryWindow } from "../entry_window.ts";
import { BucketSorter } from "./bucket_sorter.ts";

const IDS_PER_PIECE = 2 ** 13;

/**
 * The union of some sources, in ID order. The IDs are most of its size, so it keeps only where each
 * came from, and reads them again when they are to be written.
 */
export class MergedEntries {
  count = 0;
  readonly countsByFirstByte: Uint32Array = new Uint32Array(256);
  readonly #window: EntryWindow;
  /** Each entry's row in the window that holds it. */
  readonly #rows: Int32Array;
  readonly #packs: Uint32Array;
  readonly #offsets: Float64Array;

  /**
   * Merges sources. An object is taken from the earliest that has it, or left out if `base` has it.
   */
  static async of(
    sources: readonly EntrySource[],
    { idLength, base, task }: { idLength: number; base: MidxChain; task: Task },
  ): Promise<MergedEntries> {
    const window = new EntryWindow(sources, idLength);
    const sorter = new BucketSorter(window);
    const merged = new MergedEntries(window);
    task.begin("Merging pack indexes", 256);
    for (const range of window.ranges) {
      window.load(range, "all");
      for (let bucket = range.first; bucket < range.end; bucket++) {
        let rows = sorter.distinctRows(bucket);
        if (base.count > 0) rows = rows.filter((row) => base.find(window.ids, row * idLength) < 0);
        merged.#append(rows);
        merged.countsByFirstByte[bucket] = rows.length;
        if (task.tick()) await task.pause();
      }
    }
    return merged;
  }

  private constructor(window: EntryWindow) {
    this.#window = window;
    this.#rows = new Int32Array(window.total);
    this.#packs = new Uint32Array(window.total);
    this.#offsets = new Float64Array(window.total);
  }

  get objectOffsets(): ObjectOffsets {
    const { count } = this;
    return { packs: this.#packs.subarray(0, count), offsets: this.#offsets.subarray(0, count) };
  }

  /** Yields the IDs back to back. Each piece is valid until the next. */
  *ids(): Generator<Uint8Array> {
    const window = this.#window;
    const piece = new Uint8Array(IDS_PER_PIECE * window.idLength);
    let done = 0;
    for (const range of window.ranges) {
      const counts = this.countsByFirstByte.subarray(range.first, range.end);
      const end = counts.reduce((sum, count) => sum + count, done);
      window.load(range, "ids");
      while (done < end) {
        const rows = this.#rows.subarray(done, Math.min(done + IDS_PER_PIECE, end));
        done += rows.length;
        gatherIds(window, rows, viewOf(piece));
        yield piece.subarray(0, rows.length * window.idLength);
      }
    }
  }

  #append(rows: Int32Array): void {
    const { packs, offsets } = this.#window;
    const start = this.count;
    const ownPacks = this.#packs;
    const ownOffsets = this.#offsets;
    this.#rows.set(rows, start);
    for (let i = 0; i < rows.length; i++) {
      ownPacks[start + i] = packs[rows[i]];
      ownOffsets[start + i] = offsets[rows[i]];
    }
    this.count += rows.length;
  }
}

/** Copies the IDs of some rows of a window into `target`, back to back. */
function gatherIds({ view, idLength }: EntryWindow, rows: Int32Array, target: DataView): void {
  for (let i = 0; i < rows.length; i++) {
    copyWords(view, rows[i] * idLength, target, i * idLength, idLength);
  }
}
