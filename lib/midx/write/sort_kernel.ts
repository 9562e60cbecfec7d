// The job of putting one range of a merge in order, which any thread can do.
import { failure } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import { FileSource } from "../../io/file_source.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../io/worker_job.ts";
import { type IdLayout, type IdSource, readIdColumn } from "../entry_sources.ts";
import { EntryWindow } from "../entry_window.ts";
import { BucketSorter } from "./bucket_sorter.ts";

/** What a worker needs to build the same window as the main thread has. */
export interface SortInput {
  readonly layouts: readonly IdLayout[];
  readonly idLength: number;
  readonly minRows: number;
  /** Where the results go. See {@linkcode rangeSorter}. */
  readonly rows: Int32Array;
}

export const SORT_KERNEL: Kernel<SortInput, number[]> = defineKernel(
  import.meta.url,
  ({ layouts, idLength, minRows, rows }: SortInput) => {
    const sources = layouts.map((layout) => openedForEachRead(layout, idLength));
    return rangeSorter(new EntryWindow(sources, idLength, minRows), rows);
  },
);

/**
 * Does a job for each range of a window. A job puts the window's row of each distinct ID into
 * `rows`, in ID order, from the range's `entriesBefore` on. It returns the count for each bucket.
 */
export function rangeSorter(window: EntryWindow<IdSource>, rows: Int32Array): JobRunner<number[]> {
  const sorter = new BucketSorter(window);
  function* run(job: number): Steps<number[]> {
    const range = window.ranges[job];
    const counts: number[] = [];
    let at = range.entriesBefore;
    window.loadIds(range);
    for (let bucket = range.first; bucket < range.end; bucket++) {
      yield;
      const distinct = sorter.distinctRows(bucket);
      rows.set(distinct, at);
      at += distinct.length;
      counts.push(distinct.length);
    }
    return counts;
  }
  return { run, [Symbol.dispose]() {} };
}

/** Reads IDs by a file's path. If the file is gone or changed, the main thread takes the job over. */
function openedForEachRead(layout: IdLayout, idLength: number): IdSource {
  return {
    ...layout,
    readIds(first: number, target: Uint8Array): void {
      using source = new FileSource(layout.file);
      if (source.size !== layout.fileSize) {
        throw failure("io", `Cannot read "${layout.file}": it has been replaced`);
      }
      readIdColumn(source, layout.idColumn, idLength, first, target);
    },
  };
}
