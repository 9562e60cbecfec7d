// Writes loose objects into new packs.
import { hashLength } from "../../core/hash.ts";
import { IdSet } from "../../core/id_set.ts";
import { join } from "../../io/paths.ts";
import type { WorkerPool } from "../../io/worker_pool.ts";
import { packSettings } from "../../midx/settings.ts";
import { encodeObject } from "../../objects/pack/write/entry.ts";
import { PackSeries } from "../../objects/pack/write/series.ts";
import type { TaskContext } from "../context.ts";
import { idOf, type LooseBatch, objectOf } from "./batch.ts";
import { ENCODE, type EncodedRun, type Members } from "./kernels.ts";
import { orderForDeltas } from "./order.ts";

/** A run is searched for deltas on its own, by one thread. These bound it. */
const RUN_LIMITS = { count: 1024, bytes: 64 * 2 ** 20 };

/** A round of runs is held in memory until it is written. This bounds its content. */
const ROUND_LIMITS = { count: Infinity, bytes: 256 * 2 ** 20 };

/** The neighbor in the order is nearly always the best base, so a small delta ends the search. */
const GOOD_DELTA_SHARE = 1 / 8;

/** Packs some sound members. Returns the `.idx` names of the new packs, which are durable. */
export async function packMembers(
  { repo, task }: TaskContext,
  workers: WorkerPool,
  { batch, members }: Members,
): Promise<string[]> {
  const { hash, sharing, objectDir } = repo;
  const settings = { ...packSettings(repo.config), goodShare: GOOD_DELTA_SHARE };
  const ids = new IdSet(hashLength(hash), batch.types.length);
  for (const member of batch.types.keys()) ids.add(idOf(batch, member));
  const order = await orderForDeltas(batch, ids, members, task);
  const sizeOfRun = (run: Uint32Array) => run.reduce((sum, member) => sum + batch.sizes[member], 0);
  const allRuns = split([...order], RUN_LIMITS, (member) => batch.sizes[member])
    .map((run) => Uint32Array.from(run));

  const packDir = join(objectDir, "pack");
  const target = { packDir, hash, sharing, format: settings, isPromisor: false, task };
  const encodeWhole = (member: number) =>
    encodeObject(objectOf(batch, member), settings.compression);
  using series = new PackSeries(target, { ids, count: order.length, encodeWhole });
  task.begin("Packing loose objects", order.length);
  for (const runs of split(allRuns, ROUND_LIMITS, sizeOfRun)) {
    const encoded: EncodedRun[] = [];
    await workers.run(ENCODE, {
      input: { batch, runs, settings },
      count: runs.length,
      task,
      collect(job: number, output: EncodedRun): number {
        encoded[job] = output;
        return runs[job].length;
      },
    });
    for (const [job, run] of runs.entries()) await addRun(series, batch, run, encoded[job]);
  }
  return await series.finish();
}

async function addRun(
  series: PackSeries,
  { types }: LooseBatch,
  run: Uint32Array,
  { bases, sizes, lengths, bytes }: EncodedRun,
): Promise<void> {
  let start = 0;
  for (const [nth, member] of run.entries()) {
    const length = lengths[nth];
    const pieces = [bytes.subarray(start, start + length)];
    await series.add(member, {
      type: types[member],
      size: sizes[nth],
      base: bases[nth],
      length,
      pieces,
    });
    start += length;
  }
}

/** Cuts a list into parts that keep within some limits, as far as single items do. */
function split<T>(
  items: readonly T[],
  limits: { readonly count: number; readonly bytes: number },
  sizeOf: (item: T) => number,
): T[][] {
  const parts: T[][] = [];
  let part: T[] = [];
  let bytes = Infinity;
  for (const item of items) {
    const size = sizeOf(item);
    if (part.length >= limits.count || bytes + size > limits.bytes) {
      part = [];
      parts.push(part);
      bytes = 0;
    }
    part.push(item);
    bytes += size;
  }
  return parts;
}
