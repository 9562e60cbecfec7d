import { copyWords, viewOf } from "../core/bytes.ts";
import { sharedColumn } from "../core/columns.ts";
import type { Task } from "../core/task.ts";
import { runJobs, threadsFor } from "../io/workers.ts";
import type { Pack } from "../objects/pack.ts";
import { packOrderOf } from "../objects/pack_order.ts";
import type { CommitTable } from "./commit_table.ts";
import { BATCH_FIELDS, type CommitBatch, scanKernel, type ScannedPack } from "./scan_kernel.ts";

const ENTRIES_PER_JOB = 4096;
const ENTRIES_PER_THREAD = 150_000;
const USUAL_SHARE_OF_COMMITS = 1 / 4;

/** How to scan. */
export interface ScanOptions {
  readonly task: Task;
  readonly threads: number | undefined;
  /** Whether every commit is wanted. If not, those that are hard to read are left out. */
  readonly exhaustive: boolean;
  /** Other work for this thread, to do while the workers begin. */
  readonly meanwhile?: () => Promise<unknown>;
}

/**
 * Loads the commits of packs into a table, which is several times faster than reading them one by
 * one. Returns their rows in pack order, in runs.
 */
export async function scanPacks(
  table: CommitTable,
  packs: readonly Pack[],
  { task, threads, exhaustive, meanwhile }: ScanOptions,
): Promise<Uint32Array[]> {
  const entries = packs.reduce((count, pack) => count + pack.index.count, 0);
  task.begin("Scanning packs for commits", entries);
  const jobs = packs.flatMap(({ index: { count } }, pack) =>
    Array.from({ length: Math.ceil(count / ENTRIES_PER_JOB) }, (_, job) => (
      { pack, start: job * ENTRIES_PER_JOB, end: Math.min(count, (job + 1) * ENTRIES_PER_JOB) }
    ))
  );
  const rows: Uint32Array[] = new Array(jobs.length), { hash } = table.store;
  table.reserve(Math.ceil(entries * USUAL_SHARE_OF_COMMITS));
  await runJobs(scanKernel, {
    input: async () => ({ hash, exhaustive, jobs, packs: await describePacks(packs, task) }),
    count: jobs.length,
    threads: threadsFor(entries, ENTRIES_PER_THREAD, threads),
    task,
    meanwhile,
    collect(job, batch): number {
      const { pack, start, end } = jobs[job];
      rows[job] = addBatch(table, packs[pack], batch);
      return end - start;
    },
  });
  return rows;
}

async function describePacks(packs: readonly Pack[], task: Task): Promise<ScannedPack[]> {
  const described: ScannedPack[] = [];
  for (const pack of packs) {
    const { directory, name, size, mtime } = pack,
      types = sharedColumn(Uint8Array, pack.index.count);
    described.push({ listing: { directory, name, size, mtime }, order: packOrderOf(pack), types });
    if (task.tick(0)) await task.pause();
  }
  return described;
}

function addBatch(table: CommitTable, pack: Pack, batch: CommitBatch): Uint32Array {
  const { numbers, ids } = batch, { idLength } = table.ids, ownIds = gatherIds(pack, batch);
  const rows = new Uint32Array(numbers.length / BATCH_FIELDS);
  const facts = { parentCount: 0, dateHigh: 0, dateLow: 0 };
  table.ids.prefetch(ownIds);
  for (let i = 0, at = 0; i < rows.length; i++, at += (1 + facts.parentCount) * idLength) {
    facts.parentCount = numbers[i * BATCH_FIELDS + 1];
    facts.dateHigh = numbers[i * BATCH_FIELDS + 2];
    facts.dateLow = numbers[i * BATCH_FIELDS + 3];
    const row = rows[i] = table.rowOf(ownIds, i * idLength);
    if (!table.isLoaded(row)) table.define(row, ids, at, facts);
  }
  return rows;
}

/** A loop of its own, so that the processor waits for many of these scattered reads at once. */
function gatherIds(pack: Pack, { numbers }: CommitBatch): Uint8Array {
  const { ids, stride, idLength } = pack.index.ids;
  const gathered = new Uint8Array(numbers.length / BATCH_FIELDS * idLength);
  const source = viewOf(ids.loadAll()), target = viewOf(gathered);
  for (let i = 0, at = 0; i < numbers.length; i += BATCH_FIELDS, at += idLength) {
    copyWords(source, numbers[i] * stride, target, at, idLength);
  }
  return gathered;
}
