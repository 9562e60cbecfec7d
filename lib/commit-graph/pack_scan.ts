import { Hasher } from "../core/hasher.ts";
import type { Task } from "../core/task.ts";
import { runJobs, threadsFor } from "../io/workers.ts";
import type { Pack } from "../objects/pack.ts";
import { Unpacker } from "../objects/unpacker.ts";
import type { CommitTable } from "./commit_table.ts";
import { BATCH_FIELDS, type CommitBatch, type ScanInput, scanKernel } from "./scan_kernel.ts";
import { type PackScanPlan, planPackScan, STRETCH_LENGTH } from "./scan_plan.ts";

const ENTRIES_PER_THREAD = 150_000;
const COMMITS_OF_LARGE_FILE = 100_000;
const USUAL_SHARE_OF_COMMITS = 1 / 4;

/** Samples lie far apart, so keeping their blocks would just take memory. */
const SAMPLER_CACHE_SIZE = 2 ** 17;

/** How to scan. */
export interface ScanOptions {
  readonly task: Task;
  readonly threads: number | undefined;
  /** Whether every commit is wanted. If not, those that are hard to read are left out. */
  readonly exhaustive: boolean;
  /** Other work for this thread, to do while the workers begin. */
  readonly meanwhile?: () => unknown;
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
  const rows: Uint32Array[] = [], plans: PackScanPlan[] = [], { idLength } = table.ids;
  let jobs: ScanInput["jobs"] = [];
  const mostJobs = packs.reduce(
    (sum, { index }) => sum + Math.ceil(index.count / STRETCH_LENGTH),
    0,
  );
  await runJobs(scanKernel, {
    async input(): Promise<ScanInput> {
      for (const plan of await planScan(packs, exhaustive, task)) plans.push(plan);
      jobs = plans.flatMap((plan, pack) => plan.stretches.map((stretch) => ({ pack, ...stretch })));
      return { hash: table.store.hash, exhaustive, jobs, packs: plans.map((plan) => plan.shared) };
    },
    count: (input) => input.jobs.length,
    threads: Math.min(threadsFor(entries, ENTRIES_PER_THREAD, threads), mostJobs),
    task,
    meanwhile(): unknown {
      table.reserve(Math.ceil(entries * USUAL_SHARE_OF_COMMITS));
      // So many commits make a large file to write or check, and later no worker has work.
      if (plans.reduce((sum, plan) => sum + plan.count, 0) >= COMMITS_OF_LARGE_FILE) {
        Hasher.prepare();
      }
      return meanwhile?.();
    },
    collect(job, batch): number {
      const { pack, start, end, slot } = jobs[job];
      const ids = plans[pack].ids().subarray(slot * idLength, (slot + end - start) * idLength);
      rows[job] = addBatch(table, ids, batch);
      return end - start;
    },
  });
  return rows;
}

/** Counts the entries that are left out as done. */
async function planScan(
  packs: readonly Pack[],
  exhaustive: boolean,
  task: Task,
): Promise<PackScanPlan[]> {
  const plans: PackScanPlan[] = [];
  const sampler = exhaustive ? undefined : new Unpacker(SAMPLER_CACHE_SIZE);
  for (const pack of packs) {
    const plan = planPackScan(pack, sampler);
    if (plan !== undefined) plans.push(plan);
    if (task.tick(pack.index.count - (plan?.count ?? 0))) await task.pause();
  }
  return plans;
}

/** `stretchIds` has the IDs of all the entries that the batch was taken from. */
function addBatch(table: CommitTable, stretchIds: Uint8Array, batch: CommitBatch): Uint32Array {
  const { numbers, ids } = batch, { idLength } = table.ids;
  const rows = new Uint32Array(numbers.length / BATCH_FIELDS);
  const facts = { parentCount: 0, dateHigh: 0, dateLow: 0 };
  if (rows.length > 0) table.ids.prefetch(stretchIds);
  for (let i = 0, at = 0; i < rows.length; i++, at += (1 + facts.parentCount) * idLength) {
    facts.parentCount = numbers[i * BATCH_FIELDS + 1];
    facts.dateHigh = numbers[i * BATCH_FIELDS + 2];
    facts.dateLow = numbers[i * BATCH_FIELDS + 3];
    const row = rows[i] = table.rowOf(stretchIds, numbers[i * BATCH_FIELDS] * idLength);
    if (!table.isLoaded(row)) table.define(row, ids, at, facts);
  }
  return rows;
}
