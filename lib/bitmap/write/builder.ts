import { Heap } from "../../core/heap.ts";
import type { Task } from "../../core/task.ts";
import { COMMIT } from "../../objects/object.ts";
import { type Bits, hasBit, setBit } from "../bits.ts";
import { applyEwah, encodeEwah } from "../ewah.ts";
import { ReachableSet } from "../reachable_set.ts";
import { Additions, notClosed } from "./additions.ts";
import type { BuildContext, LayerCommits } from "./commits.ts";
import type { ObjectFacts } from "./object_facts.ts";

/**
 * Works out what chosen commits reach. A commit's set is those of the nearest chosen ancestors,
 * plus the additions of the commits in between, so parents are built first.
 */
export class ReachBuilder {
  readonly #history: LayerCommits;
  readonly #additions: Additions;
  readonly #reach: ReachableSet;
  readonly #task: Task;
  readonly #built = new Map<number, Uint8Array>();
  /** By row: the commit's place in the history's order, and the last build that queued it. */
  readonly #ranks: Int32Array;
  readonly #queuedBy: Int32Array;
  #builds = 0;

  /** Compares the trees of the commits in `rows`, and completes `facts` on the way. */
  static async prepare(
    context: BuildContext,
    history: LayerCommits,
    rows: Uint32Array,
    facts: ObjectFacts,
  ): Promise<ReachBuilder> {
    for (const row of history.order) facts.learn(history.bitOf(row), COMMIT);
    const additions = await Additions.of(context, history, rows, facts);
    await facts.complete(context.repo.objects, context.task);
    return new ReachBuilder(context, history, additions);
  }

  private constructor(context: BuildContext, history: LayerCommits, additions: Additions) {
    const { repo, index, task, newTable } = context;
    this.#history = history;
    this.#additions = additions;
    this.#task = task;
    this.#reach = new ReachableSet(repo.objects, index, task, newTable?.());
    this.#ranks = new Int32Array(history.table.ids.size).fill(-1);
    this.#queuedBy = new Int32Array(this.#ranks.length);
    history.order.forEach((row, rank) => this.#ranks[row] = rank);
  }

  /** What each commit reaches, compressed. Throws if that includes an object that has no bit. */
  async buildAll(commits: ReadonlySet<number>): Promise<ReadonlyMap<number, Uint8Array>> {
    const task = this.#task;
    task.begin("Building bitmaps", commits.size);
    for (const commit of this.#history.order.filter((row) => commits.has(row))) {
      this.#built.set(commit, await this.#build(commit));
      if (task.tick()) await task.pause();
    }
    return this.#built;
  }

  async #build(commit: number): Promise<Uint8Array> {
    const history = this.#history;
    const { ids } = history.table;
    const reach = this.#reach;
    const { between, below } = this.#walk(commit, reach.bits.fill(0));
    // This walk relies on the set being closed, which it is not while additions are going in.
    await reach.addCommits(below.map((row) => ids.idAt(row)));
    if (reach.unindexed.size > 0) throw notClosed(ids.hexAt(commit), reach.unindexed.hexAt(0));
    for (const row of between) {
      const bit = history.bitOf(row);
      const outsider = bit < 0 ? ids.hexAt(row) : this.#additions.addTo(reach.bits, row);
      if (outsider !== undefined) throw notClosed(ids.hexAt(commit), outsider);
      setBit(reach.bits, bit);
    }
    return encodeEwah(reach.bits);
  }

  /** Adds the sets of built ancestors to `bits`, and returns the commits that those leave over. */
  #walk(commit: number, bits: Bits): { between: number[]; below: number[] } {
    const history = this.#history;
    const { table } = history;
    const ranks = this.#ranks;
    const between: number[] = [];
    const below: number[] = [];
    const build = ++this.#builds;
    // Children leave first, so a commit's bit is settled by the time that it is looked at.
    const queue = new Heap((a, b) => ranks[a] > ranks[b]);
    for (queue.push(commit); queue.size > 0;) {
      const row = queue.pop();
      const bit = history.bitOf(row);
      if (bit >= 0 && hasBit(bits, bit)) continue;
      const built = this.#built.get(row);
      if (built !== undefined) applyEwah(built, 0, bits, "or");
      else if (history.isBelow(row)) below.push(row);
      else {
        between.push(row);
        for (let nth = 0; nth < table.parentCount(row); nth++) {
          const parent = table.parent(row, nth);
          if (this.#queuedBy[parent] !== build) queue.push(parent);
          this.#queuedBy[parent] = build;
        }
      }
    }
    return { between, below };
  }
}
