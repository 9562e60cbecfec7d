import type { Task } from "../../core/task.ts";
import { COMMIT } from "../../objects/object.ts";
import { setBit } from "../bits.ts";
import { applyEwah, encodeEwah } from "../ewah.ts";
import { ReachableSet } from "../reachable_set.ts";
import { Additions, notClosed } from "./additions.ts";
import type { BuildContext, LayerCommits } from "./commits.ts";
import type { ObjectFacts } from "./object_facts.ts";
import type { Recipe } from "./recipes.ts";

/** By row: the compressed sets of what some commits reach. */
export type Reaches = ReadonlyMap<number, Uint8Array>;

/**
 * Works out what chosen commits reach. A commit's set is those of the nearest ancestors that have
 * one, plus the additions of the commits in between.
 */
export class ReachBuilder {
  readonly #commits: LayerCommits;
  readonly #additions: Additions;
  readonly #reach: ReachableSet;
  readonly #task: Task;

  /**
   * Compares the trees of the commits in `rows`, and completes `facts` on the way. This thread does
   * `meanwhile` while the workers begin.
   */
  static async prepare(
    context: BuildContext,
    commits: LayerCommits,
    rows: Uint32Array,
    facts: ObjectFacts,
    meanwhile?: () => unknown,
  ): Promise<ReachBuilder> {
    for (const row of commits.order) facts.learn(commits.bitOf(row), COMMIT);
    const additions = await Additions.of(context, commits, rows, facts, meanwhile);
    await facts.complete(context.repo.objects, context.task);
    return new ReachBuilder(context, commits, additions);
  }

  private constructor(context: BuildContext, commits: LayerCommits, additions: Additions) {
    const { repo, bitmaps, task, newTable } = context;
    this.#commits = commits;
    this.#additions = additions;
    this.#task = task;
    this.#reach = new ReachableSet(repo.objects, bitmaps, task, newTable?.());
  }

  /**
   * Follows some recipes in their order, and returns their sets along with those that were `known`.
   * Throws if a commit reaches an object that has no bit.
   */
  async buildAll(recipes: ReadonlyMap<number, Recipe>, known?: Reaches): Promise<Reaches> {
    const task = this.#task;
    const built = new Map(known);
    task.begin("Building bitmaps", recipes.size);
    for (const [commit, recipe] of recipes) {
      built.set(commit, await this.#build(commit, recipe, built));
      if (task.tick()) await task.pause();
    }
    return built;
  }

  /** Works out the compressed set of one commit, whose bases are built. */
  async #build(commit: number, recipe: Recipe, built: Reaches): Promise<Uint8Array> {
    const commits = this.#commits;
    const { ids } = commits.table;
    const reach = this.#reach;
    reach.bits.fill(0);
    for (const base of recipe.bases) applyEwah(built.get(base)!, 0, reach.bits, "or");
    // This walk relies on the set being closed, which it is not while additions are going in.
    await reach.addCommits([...recipe.below].map((row) => ids.idAt(row)));
    if (reach.unindexed.size > 0) throw notClosed(ids.hexAt(commit), reach.unindexed.hexAt(0));
    for (const row of recipe.between) {
      const bit = commits.bitOf(row);
      const unindexed = bit < 0 ? ids.hexAt(row) : this.#additions.addTo(reach.bits, row);
      if (unindexed !== undefined) throw notClosed(ids.hexAt(commit), unindexed);
      setBit(reach.bits, bit);
    }
    return encodeEwah(reach.bits);
  }
}
