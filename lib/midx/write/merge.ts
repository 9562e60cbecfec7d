import { sharedColumn } from "../../core/columns.ts";
import { Hasher } from "../../core/hash.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { runJobs, threadsFor } from "../../io/worker_pool.ts";
import type { MidxChain } from "../chain.ts";
import type { EntrySource, ObjectOffsets } from "../entry_sources.ts";
import { type BucketRange, EntryWindow, MIN_WINDOW_ROWS } from "../entry_window.ts";
import { rangeSorter, SORT_KERNEL } from "./sort_kernel.ts";

/** The most entries that are handed out at once. */
export const ENTRIES_PER_PIECE = 2 ** 13;

/** Sorting this many entries repays the start of a worker. */
const ENTRIES_PER_THREAD = 2_000_000;

/** A window grows by this many rows for each source, up to a limit, to repay reopening its file. */
const ROWS_PER_SOURCE = 2 ** 12;
const MAX_ROWS_FOR_SOURCES = 2 ** 19;

/** What a merge works with, besides its sources. */
export interface MergeOptions {
  readonly idLength: number;
  /** The layers whose objects are left out. */
  readonly base: MidxChain;
  readonly task: Task;
  readonly threads: number | undefined;
}

/** The packs and offsets of some entries: those in the columns at `rows`, in that order. */
export interface OffsetPiece extends ObjectOffsets {
  readonly rows: Int32Array;
}

/**
 * The union of some sources, in ID order. It keeps only where each entry came from, and reads the
 * IDs and the offsets when they are to be written, since that is cheaper than memory for them.
 */
export class MergedEntries {
  readonly countsByFirstByte: Uint32Array = new Uint32Array(256);
  readonly #window: EntryWindow;
  /** Each entry's row in the window that holds it. Those of a range start at its `entriesBefore`. */
  readonly #rows: Int32Array;

  /** Merges sources. An object is taken from the earliest that has it. */
  static async of(sources: readonly EntrySource[], options: MergeOptions): Promise<MergedEntries> {
    const { idLength, base, task } = options;
    const rowsForSources = Math.min(sources.length * ROWS_PER_SOURCE, MAX_ROWS_FOR_SOURCES);
    const minRows = Math.max(MIN_WINDOW_ROWS, rowsForSources);
    const window = new EntryWindow(sources, idLength, minRows);
    const { ranges, total } = window;
    const threads = Math.min(threadsFor(total, ENTRIES_PER_THREAD, options.threads), ranges.length);
    const rows = threads > 1 ? sharedColumn(Int32Array, total) : new Int32Array(total);
    const merged = new MergedEntries(window, rows);

    const layouts = sources.map(({ file, fileSize, fanout, idColumn }) => {
      return { file, fileSize, fanout, idColumn };
    });
    // This thread reads from the files that it has open.
    const kernel = { ...SORT_KERNEL, start: () => rangeSorter(window, rows) };
    task.begin("Merging pack indexes", 256);
    await runJobs(kernel, {
      input: { layouts, idLength, minRows, rows },
      count: ranges.length,
      threads,
      task,
      meanwhile: threads > 1 ? Hasher.prepare : undefined,
      collect(job: number, counts: number[]): number {
        merged.countsByFirstByte.set(counts, ranges[job].first);
        return counts.length;
      },
    });
    if (base.count > 0) await task.run(merged.#leaveOut(base));
    return merged;
  }

  private constructor(window: EntryWindow, rows: Int32Array) {
    this.#window = window;
    this.#rows = rows;
  }

  get count(): number {
    return sumOf(this.countsByFirstByte);
  }

  /** Whether any source can hold an offset of more than 32 bits. */
  get mayHaveLargeOffsets(): boolean {
    return this.#window.sources.some((source) => source.hasLargeOffsets);
  }

  /** Yields the IDs back to back. Each piece is valid until the next. */
  *ids(): Generator<Uint8Array> {
    const window = this.#window;
    const words = new Int32Array(window.ids.buffer);
    const wordsPerId = window.idLength / 4;
    const piece = new Int32Array(ENTRIES_PER_PIECE * wordsPerId);
    const prefetch = (bucket: number) => window.prefetch(window.ids, window.idLength, bucket);
    for (const range of window.ranges) {
      window.loadIds(range);
      for (const rows of this.#piecesOf(range, prefetch)) {
        gatherIds(words, wordsPerId, rows, piece);
        yield new Uint8Array(piece.buffer, 0, rows.length * window.idLength);
      }
    }
  }

  /** Yields the packs and offsets. Each piece is valid until the next. */
  *offsets(): Generator<OffsetPiece> {
    const window = this.#window;
    const { packs, offsets } = window;
    function prefetch(bucket: number): void {
      window.prefetch(packs, packs.BYTES_PER_ELEMENT, bucket);
      window.prefetch(offsets, offsets.BYTES_PER_ELEMENT, bucket);
    }

    for (const range of window.ranges) {
      window.loadOffsets(range);
      for (const rows of this.#piecesOf(range, prefetch)) yield { packs, offsets, rows };
    }
  }

  /** Yields the rows of a range's entries. Each bucket goes to `prefetch` before its first row. */
  *#piecesOf(range: BucketRange, prefetch: (bucket: number) => void): Generator<Int32Array> {
    const counts = this.countsByFirstByte;
    const count = sumOf(counts.subarray(range.first, range.end));
    let bucket = range.first;
    let prefetched = 0;
    for (let start = 0; start < count; start += ENTRIES_PER_PIECE) {
      const end = Math.min(count, start + ENTRIES_PER_PIECE);
      for (; prefetched < end; bucket++) {
        prefetch(bucket);
        prefetched += counts[bucket];
      }
      yield this.#rows.subarray(range.entriesBefore + start, range.entriesBefore + end);
    }
  }

  /** Drops the entries whose objects some layers have. */
  *#leaveOut(base: MidxChain): Steps<void> {
    const window = this.#window;
    const counts = this.countsByFirstByte;
    const isNew = (row: number): boolean => base.find(window.ids, row * window.idLength) < 0;
    for (const range of window.ranges) {
      window.loadIds(range);
      let from = range.entriesBefore;
      let to = from;
      for (let bucket = range.first; bucket < range.end; bucket++) {
        const kept = this.#rows.subarray(from, from + counts[bucket]).filter(isNew);
        this.#rows.set(kept, to);
        from += counts[bucket];
        to += kept.length;
        counts[bucket] = kept.length;
        yield;
      }
    }
  }
}

function sumOf(counts: Uint32Array): number {
  return counts.reduce((sum, count) => sum + count, 0);
}

/** Copies the IDs at some rows into `target`, back to back. */
function gatherIds(
  ids: Int32Array,
  wordsPerId: number,
  rows: Int32Array,
  target: Int32Array,
): void {
  for (let i = 0; i < rows.length; i++) {
    const from = rows[i] * wordsPerId;
    const to = i * wordsPerId;
    // Every ID has five words, and a loop over so few would take twice as long.
    target[to] = ids[from];
    target[to + 1] = ids[from + 1];
    target[to + 2] = ids[from + 2];
    target[to + 3] = ids[from + 3];
    target[to + 4] = ids[from + 4];
    for (let word = 5; word < wordsPerId; word++) target[to + word] = ids[from + word];
  }
}
