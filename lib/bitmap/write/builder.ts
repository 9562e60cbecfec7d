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
  readonly #commits: LayerCommits;
  readonly #additions: Additions;
  readonly #reach: ReachableSet;
  readonly #task: Task;
  /** By row: the compressed set of each commit that is done. */
  readonly #built = new Map<number, Uint8Array>();
  /** By row: the commit's number in an order that has parents first. */
  readonly #order: Int32Array;
  /** By row: the last build that queued the commit. */
  readonly #queuedBy: Int32Array;
  #builds = 0;

  /** Compares the trees of the commits in `rows`, and completes `facts` on the way. */
  static async prepare(
    context: BuildContext,
    commits: LayerCommits,
    rows: Uint32Array,
    facts: ObjectFacts,
  ): Promise<ReachBuilder> {
    for (const row of commits.order) facts.learn(commits.bitOf(row), COMMIT);
    const additions = await Additions.of(context, commits, rows, facts);
    await facts.complete(context.repo.objects, context.task);
    return new ReachBuilder(context, commits, additions);
  }

  private constructor(context: BuildContext, commits: LayerCommits, additions: Additions) {
    const { repo, bitmaps, task, newTable } = context;
    this.#commits = commits;
    this.#additions = additions;
    this.#task = task;
    this.#reach = new ReachableSet(repo.objects, bitmaps, task, newTable?.());
    this.#order = new Int32Array(commits.table.ids.size).fill(-1);
    this.#queuedBy = new Int32Array(this.#order.length);
    for (let nth = 0; nth < commits.order.length; nth++) this.#order[commits.order[nth]] = nth;
  }

  /** What each commit reaches, compressed. Throws if that includes an object that has no bit. */
  async buildAll(chosen: ReadonlySet<number>): Promise<ReadonlyMap<number, Uint8Array>> {
    const task = this.#task;
    task.begin("Building bitmaps", chosen.size);
    for (const commit of this.#commits.order.filter((row) => chosen.has(row))) {
      this.#built.set(commit, await this.#build(commit));
      if (task.tick()) await task.pause();
    }
    return this.#built;
  }

  /** Works out the compressed set of one commit, whose chosen ancestors are done. */
  async #build(commit: number): Promise<Uint8Array> {
    const commits = this.#commits;
    const { ids } = commits.table;
    const reach = this.#reach;
    const { between, below } = this.#walk(commit, reach.bits.fill(0));
    // This walk relies on the set being closed, which it is not while additions are going in.
    await reach.addCommits(below.map((row) => ids.idAt(row)));
    if (reach.unindexed.size > 0) throw notClosed(ids.hexAt(commit), reach.unindexed.hexAt(0));
    for (const row of between) {
      const bit = commits.bitOf(row);
      const unindexed = bit < 0 ? ids.hexAt(row) : this.#additions.addTo(reach.bits, row);
      if (unindexed !== undefined) throw notClosed(ids.hexAt(commit), unindexed);
      setBit(reach.bits, bit);
    }
    return encodeEwah(reach.bits);
  }

  /**
   * Adds the sets of built ancestors to `bits`. Returns the commits that those do not cover: the
   * ones `between`, and the ones `below` in lower owners, where the walk stops.
   */
  #walk(commit: number, bits: Bits): { between: number[]; below: number[] } {
    const commits = this.#commits;
    const { table } = commits;
    const order = this.#order;
    const between: number[] = [];
    const below: number[] = [];
    this.#builds++;
    const build = this.#builds;

    // Children leave first, so a commit's bit is settled by the time that it is looked at.
    const queue = new Heap();
    queue.push(commit, order[commit]);
    while (queue.size > 0) {
      const row = queue.pop();
      const bit = commits.bitOf(row);
      if (bit >= 0 && hasBit(bits, bit)) continue;
      const built = this.#built.get(row);
      if (built !== undefined) {
        applyEwah(built, 0, bits, "or");
      } else if (commits.isBelow(row)) {
        below.push(row);
      } else {
        between.push(row);
        for (let nth = 0; nth < table.parentCount(row); nth++) {
          const parent = table.parent(row, nth);
          if (this.#queuedBy[parent] !== build) queue.push(parent, order[parent]);
          this.#queuedBy[parent] = build;
        }
      }
    }
    return { between, below };
  }
}
