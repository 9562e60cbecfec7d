import { shareComparisons } from "../../commits/tree_pair_jobs.ts";
import { toHex } from "../../core/bytes.ts";
import { sharedColumn } from "../../core/columns.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import { runJobs } from "../../io/worker_pool.ts";
import type { BitOrder } from "../bit_order.ts";
import { type Bits, setBit } from "../bits.ts";
import { type AdditionsBatch, type AdditionsInput, additionsKernel } from "./additions_kernel.ts";
import type { BuildContext, LayerCommits } from "./commits.ts";
import type { ObjectFacts } from "./object_facts.ts";

/** The trees and blobs that each commit adds to its first parent, as bits. */
export class Additions {
  readonly #bitOrder: BitOrder;
  readonly #commitsPerJob: number;
  /** By row: the commit's number in the order in which the jobs take them. */
  readonly #jobOrder: Uint32Array;
  readonly #batches: { lists: Int32Array; ends: Uint32Array }[] = [];
  /** By that number: an object that the commit needs, and that has no bit. */
  readonly #unindexed = new Map<number, string>();

  /**
   * Compares the trees of some commits, and tells `facts` what it learns of the objects, with a
   * commit's index in `rows` as the rank. The newest come first, since packs store a tree as a delta on a version that is close to it in time.
   */
  static async of(
    context: BuildContext,
    commits: LayerCommits,
    rows: Uint32Array,
    facts: ObjectFacts,
    meanwhile?: () => unknown,
  ): Promise<Additions> {
    const { task } = context;
    const { threads, commitsPerJob, count } = shareComparisons(rows.length, context.threads);
    const additions = new Additions(
      context.bitmaps.bitOrder,
      commitsPerJob,
      commits.table.ids.size,
    );
    for (let nth = 0; nth < rows.length; nth++) additions.#jobOrder[rows[nth]] = nth;

    task.begin("Comparing trees", rows.length);
    await runJobs(additionsKernel, {
      input: { ...inputFor(commits, rows), commitsPerJob },
      count,
      threads,
      task,
      meanwhile,
      collect: (job, batch) => additions.#collect(job, batch, facts),
    });
    return additions;
  }

  private constructor(bitOrder: BitOrder, commitsPerJob: number, rows: number) {
    this.#bitOrder = bitOrder;
    this.#commitsPerJob = commitsPerJob;
    this.#jobOrder = new Uint32Array(rows);
  }

  /** Adds a commit's additions to a set. Returns the ID of one that has no bit, if there is one. */
  addTo(bits: Bits, row: number): string | undefined {
    const nth = this.#jobOrder[row];
    const commit = nth % this.#commitsPerJob;
    if (this.#unindexed.size > 0 && this.#unindexed.has(nth)) return this.#unindexed.get(nth);
    const { lists, ends } = this.#batches[(nth - commit) / this.#commitsPerJob];
    for (let i = commit === 0 ? 0 : ends[commit - 1]; i < ends[commit]; i++) setBit(bits, lists[i]);
  }

  /**
   * Keeps a job's lists, with bits in place of its numbers for objects. Returns how many there are.
   */
  *#collect(job: number, batch: AdditionsBatch, facts: ObjectFacts): Steps<number> {
    const { ids, types, nameHashes, lists, ends } = batch;
    const first = job * this.#commitsPerJob;
    const bits = new Int32Array(types.length);
    const { idLength } = this.#bitOrder.owners[0].ids;
    yield* inRanges(bits.length, (start, end) => {
      for (let object = start; object < end; object++) {
        bits[object] = this.#bitOrder.find(ids, object * idLength);
      }
    }, COSTLY_ITEMS_PER_STEP);

    for (let commit = 0, i = 0; commit < ends.length; commit++) {
      for (; i < ends[commit]; i++) {
        const object = lists[i];
        lists[i] = bits[object];
        facts.learn(bits[object], types[object], nameHashes[object], first + commit);
        if (lists[i] < 0) {
          this.#unindexed.set(first + commit, toHex(ids, object * idLength, idLength));
        }
      }
      yield;
    }
    for (const [commit, id] of batch.missing) this.#unindexed.set(first + commit, id);
    this.#batches[job] = { lists, ends };
    return ends.length;
  }
}

/** The error for a commit that reaches an object that has no bit. */
export function notClosed(commit: string, object: string): GitchunkError {
  return failure(
    "bitmap-closure",
    `Cannot make a bitmap for commit ${commit}: it reaches ${object}, ` +
      "which is in none of the indexed packs",
  );
}

/** Makes the kernel's input for some commits, in memory that workers can share. */
function inputFor(
  { table }: LayerCommits,
  rows: Uint32Array,
): Omit<AdditionsInput, "commitsPerJob"> {
  const { directories, hash, idLength } = table.store;
  const trees = sharedColumn(Uint8Array, table.ids.size * idLength);
  const pairs = sharedColumn(Int32Array, 2 * rows.length);
  trees.set(table.trees.subarray(0, trees.length));
  rows.forEach((row, nth) => {
    const hasParent = table.parentCount(row) > 0 && table.isLoaded(table.parent(row, 0));
    pairs[2 * nth] = hasParent ? table.parent(row, 0) : -1;
    pairs[2 * nth + 1] = row;
  });
  return { directories, hash, trees, pairs };
}
