import { sharedColumn } from "../core/columns.ts";
import type { Task } from "../core/task.ts";
import { runJobs, threadsFor } from "../io/workers.ts";
import type { Pack } from "../objects/pack.ts";
import { packOrderOf } from "../objects/pack_order.ts";
import type { CommitTable } from "./commit_table.ts";
import { BATCH_FIELDS, type CommitBatch, type ScanInput, scanKernel } from "./scan_kernel.ts";

const ENTRIES_PER_JOB = 4096;
const ENTRIES_PER_THREAD = 150_000;
const USUAL_SHARE_OF_COMMITS = 1 / 4;

/** How to scan. */
export interface ScanOptions {
  readonly task: Task;
  readonly threads: number | undefined;
  /** Whether every commit is wanted. If not, those that are hard to read are left out. */
  readonly exhaustive: boolean;
}

/**
 * Loads the commits of packs into a table, which is several times faster than reading them one by
 * one. Returns their rows in pack order, in runs.
 */
export async function scanPacks(
  table: CommitTable,
  packs: readonly Pack[],
  { task, threads, exhaustive }: ScanOptions,
): Promise<Uint32Array[]> {
  const entries = packs.reduce((count, pack) => count + pack.index.count, 0);
  task.begin("Scanning packs for commits", entries);
  const input = await planScan(packs, task, { hash: table.store.hash, exhaustive });
  table.reserve(Math.ceil(entries * USUAL_SHARE_OF_COMMITS));
  const rows: Uint32Array[] = new Array(input.jobs.length);
  await runJobs(scanKernel, {
    input,
    count: input.jobs.length,
    threads: threadsFor(entries, ENTRIES_PER_THREAD, threads),
    task,
    collect(job, batch): number {
      const { pack, start, end } = input.jobs[job];
      rows[job] = addBatch(table, packs[pack], batch);
      return end - start;
    },
  });
  return rows;
}

async function planScan(
  packs: readonly Pack[],
  task: Task,
  settings: Pick<ScanInput, "hash" | "exhaustive">,
): Promise<ScanInput> {
  const scanned = [], jobs = [];
  for (const [number, pack] of packs.entries()) {
    const { directory, name, size, mtime, index: { count } } = pack;
    const types = sharedColumn(Uint8Array, count);
    scanned.push({ listing: { directory, name, size, mtime }, order: packOrderOf(pack), types });
    for (let start = 0; start < count; start += ENTRIES_PER_JOB) {
      jobs.push({ pack: number, start, end: Math.min(count, start + ENTRIES_PER_JOB) });
    }
    if (task.tick(0)) await task.pause();
  }
  return { ...settings, packs: scanned, jobs };
}

function addBatch(table: CommitTable, pack: Pack, { numbers, ids }: CommitBatch): Uint32Array {
  const rows = new Uint32Array(numbers.length / BATCH_FIELDS);
  const { stride, idLength } = pack.index.ids, packIds = pack.index.ids.ids.loadAll();
  const facts = { parentCount: 0, dateHigh: 0, dateLow: 0 };
  for (let i = 0, at = 0; i < rows.length; i++, at += (1 + facts.parentCount) * idLength) {
    const idAt = numbers[i * BATCH_FIELDS] * stride;
    facts.parentCount = numbers[i * BATCH_FIELDS + 1];
    facts.dateHigh = numbers[i * BATCH_FIELDS + 2];
    facts.dateLow = numbers[i * BATCH_FIELDS + 3];
    const row = rows[i] = table.rowOf(packIds, idAt);
    if (!table.isLoaded(row)) table.define(row, ids, at, facts);
  }
  return rows;
}
