// Looks for deltas among the objects of a new pack that would otherwise be stored whole, and keeps
// the new entries until they are written.
import type { Task } from "../../../core/task.ts";
import { runJobs, threadsFor } from "../../../io/worker_pool.ts";
import {
  type CandidateRules,
  type Candidates,
  cutIntoSegments,
  listCandidates,
} from "./candidates.ts";
import { DeltaChecker } from "./checks.ts";
import { DeltaBase } from "./delta_encoder.ts";
import { deltaKernel, type SegmentResult } from "./delta_kernel.ts";
import type { DeltaSettings } from "./delta_window.ts";
import { encodeDelta, encodeObject, entryFrom, type NewEntry } from "./entry.ts";
import type { PackPlan } from "./plan.ts";

/** New entries beyond this many bytes in all are made a second time when they are written. */
const KEPT_BYTES = 64 * 2 ** 20;

/** The segments that repay the start of a thread. */
const SEGMENTS_PER_THREAD = 3;

/** What bounds and guides a search. */
export interface SearchSettings extends DeltaSettings, CandidateRules {
  /** zlib's level for the new entries. */
  readonly compression: number;
  /** The most threads to use. The default fits the work and the machine. */
  readonly threads?: number;
  /** The most bytes of new entries to keep in memory. */
  readonly keptBytes?: number;
}

/** The new entries of a plan. */
export class DeltaSearch {
  readonly #plan: PackPlan;
  readonly #settings: SearchSettings;
  readonly #checker = new DeltaChecker();
  readonly #kept = new Map<number, { size: number; compressed: Uint8Array }>();
  #keptBytes = 0;

  constructor(plan: PackPlan, settings: SearchSettings) {
    this.#plan = plan;
    this.#settings = settings;
  }

  /** Searches, and enters what it finds in the plan. */
  async run(task: Task): Promise<void> {
    const { window, windowMemory, depth, maxSize, compression, threads } = this.#settings;
    const { sources } = this.#plan.members;
    if (window <= 0 || depth <= 0) return;
    await this.#plan.measureRebuilt(task);
    const candidates = await task.run(listCandidates(this.#plan, this.#settings));
    const cuts = cutIntoSegments(candidates, window);
    const count = cuts.length - 1;
    const packs = sources.map(({ pack: { directory, name, size, mtime } }) => (
      { directory, name, size, mtime }
    ));
    const settings = { window, windowMemory, depth, maxSize, compression };
    const baseRows = new Int32Array(candidates.members.length).fill(-1);

    task.begin("Searching for deltas", baseRows.length);
    await runJobs(deltaKernel, {
      input: { hash: sources[0].pack.hash, packs, candidates, settings, cuts },
      count,
      threads: threadsFor(count, SEGMENTS_PER_THREAD, threads),
      task,
      collect: (segment, result) => {
        for (const { row, baseRow } of result.entries) baseRows[row] = baseRow;
        this.#keep(candidates, result);
        return cuts[segment + 1] - cuts[segment];
      },
    });
    this.#enterDeltas(candidates, baseRows);
  }

  /** Returns the entry of a member whose old one is not copied: its delta, or else its content. */
  entryOf(member: number): NewEntry {
    const plan = this.#plan;
    const { compression } = this.#settings;
    const base = plan.bases[member];
    const kept = this.#kept.get(member);
    if (kept !== undefined) {
      return entryFrom(kept.compressed, { type: plan.types[member], size: kept.size, base });
    }
    if (base < 0) return encodeObject(plan.unpackChecked(member), compression);
    return encodeDelta(this.#remakeDelta(member), base, compression);
  }

  /** Keeps a job's new entries, if there is room. */
  #keep({ members }: Candidates, { entries, compressed }: SegmentResult): void {
    if (this.#keptBytes + compressed.length > (this.#settings.keptBytes ?? KEPT_BYTES)) return;
    this.#keptBytes += compressed.length;
    let start = 0;
    for (const { row, size, end } of entries) {
      this.#kept.set(members[row], { size, compressed: compressed.subarray(start, end) });
      start = end;
    }
  }

  /**
   * Enters the deltas in the plan, except those that lie too deep. A job can make such a delta,
   * because it does not know the depth of a base in the segment before.
   */
  #enterDeltas({ members, heights }: Candidates, baseRows: Int32Array): void {
    const depths = new Int32Array(baseRows.length);
    for (let row = 0; row < baseRows.length; row++) {
      const baseRow = baseRows[row];
      if (baseRow < 0) continue;
      if (depths[baseRow] + 1 + heights[row] > this.#settings.depth) {
        this.#kept.delete(members[row]);
        continue;
      }
      depths[row] = depths[baseRow] + 1;
      this.#plan.bases[members[row]] = members[baseRow];
      this.#plan.isCopied[members[row]] = 0;
    }
  }

  /** Makes the delta again that the search found for a member. */
  #remakeDelta(member: number): Uint8Array {
    const plan = this.#plan;
    const base = plan.unpackChecked(plan.bases[member]).data.slice();
    const target = plan.unpackChecked(member).data;
    const delta = new DeltaBase(base).deltaTo(target, Infinity)!;
    this.#checker.check(delta, base, target, plan.members.ids.idAt(member));
    return delta;
  }
}
