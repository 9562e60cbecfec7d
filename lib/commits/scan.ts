// Loads the commits of whole packs, in two rounds of jobs: one plans each pack, and one reads it.
import { type HashAlgorithm, Hasher } from "../core/hash.ts";
import type { Steps } from "../core/steps.ts";
import type { Task } from "../core/task.ts";
import { threadsFor, WorkerPool } from "../io/worker_pool.ts";
import type { Pack } from "../objects/pack/pack.ts";
import { BATCH_FIELDS, BatchField, type CommitBatch } from "./batch.ts";
import { planKernel, scanKernel } from "./scan_kernel.ts";
import { type ScanPlan, STRETCH_LENGTH } from "./scan_plan.ts";
import type { CommitTable } from "./table.ts";

/** A thread is worth starting for this many pack entries. */
const ENTRIES_PER_THREAD = 150_000;

/** The share of a repository's objects for which the table makes room before a scan. */
const USUAL_SHARE_OF_COMMITS = 1 / 4;

/** A pack that has something to read. */
interface PlannedPack {
  readonly pack: Pack;
  readonly plan: ScanPlan;
}

/** How to scan packs for commits. */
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
  options: ScanOptions,
): Promise<Uint32Array[]> {
  const entries = packs.reduce((count, pack) => count + pack.index.count, 0);
  const mostJobs = packs.reduce(
    (sum, { index }) => sum + Math.ceil(index.count / STRETCH_LENGTH),
    0,
  );
  const threads = Math.min(threadsFor(entries, ENTRIES_PER_THREAD, options.threads), mostJobs);

  options.task.begin("Scanning packs for commits", entries);
  await using workers = new WorkerPool(scanKernel.module, threads);
  const planned = await planScan(workers, table.store.hash, packs, {
    ...options,
    meanwhile(): void {
      table.reserve(Math.ceil(entries * USUAL_SHARE_OF_COMMITS));
      // A long scan is followed by a large file to hash. Loading the hasher now costs no time.
      if (entries >= 2 * ENTRIES_PER_THREAD) Hasher.prepare();
    },
  });
  return await readStretches(workers, table, planned, options);
}

/** Plans what to read of each pack. The entries that are left out count as progress. */
async function planScan(
  workers: WorkerPool,
  hash: HashAlgorithm,
  packs: readonly Pack[],
  { task, exhaustive, meanwhile }: ScanOptions,
): Promise<PlannedPack[]> {
  const listings = packs.map(({ directory, name, size, mtime }) => ({
    directory,
    name,
    size,
    mtime,
  }));
  const plans: (ScanPlan | undefined)[] = new Array(packs.length);
  await workers.run(planKernel, {
    input: { hash, exhaustive, packs: listings },
    count: packs.length,
    task,
    meanwhile,
    collect(job, plan): number {
      plans[job] = plan;
      return packs[job].index.count - (plan?.selection.count ?? 0);
    },
  });
  return plans.flatMap((plan, i) => plan === undefined ? [] : [{ pack: packs[i], plan }]);
}

/** Reads the planned stretches into the table, and returns the rows of each one's commits. */
async function readStretches(
  workers: WorkerPool,
  table: CommitTable,
  planned: readonly PlannedPack[],
  { task, exhaustive, meanwhile }: ScanOptions,
): Promise<Uint32Array[]> {
  const packs = planned.map(({ plan }) => plan);
  const { hash, idLength } = table.store;
  const jobs = packs.flatMap((plan, pack) => plan.stretches.map((each) => ({ pack, ...each })));
  const rows: Uint32Array[] = new Array(jobs.length);
  await workers.run(scanKernel, {
    input: { hash, exhaustive, jobs, packs },
    count: jobs.length,
    task,
    meanwhile,
    *collect(job, batch): Steps<number> {
      const { pack, start, end, slot } = jobs[job];
      const plan = packs[pack];
      plan.ids ??= yield* planned[pack].pack.index.pickIds(plan.selection);
      const ids = plan.ids.subarray(slot * idLength, (slot + end - start) * idLength);
      rows[job] = addBatch(table, ids, batch);
      return end - start;
    },
  });
  return rows;
}

/**
 * Adds the commits of one job to the table, and returns their rows. `stretchIds` has the IDs of all
 * the entries that the job read.
 */
function addBatch(table: CommitTable, stretchIds: Uint8Array, batch: CommitBatch): Uint32Array {
  const { numbers, ids } = batch;
  const { idLength } = table.ids;
  const rows = new Uint32Array(numbers.length / BATCH_FIELDS);
  const facts = { parentCount: 0, dateHigh: 0, dateLow: 0 };
  if (rows.length > 0) table.ids.prefetch(stretchIds);

  let at = 0;
  for (let i = 0; i < rows.length; i++) {
    const fields = i * BATCH_FIELDS;
    facts.parentCount = numbers[fields + BatchField.parentCount];
    facts.dateHigh = numbers[fields + BatchField.dateHigh];
    facts.dateLow = numbers[fields + BatchField.dateLow];
    const row = table.rowOf(stretchIds, numbers[fields + BatchField.entry] * idLength);
    if (!table.isLoaded(row)) table.define(row, ids, at, facts);
    rows[i] = row;
    at += (1 + facts.parentCount) * idLength;
  }
  return rows;
}
