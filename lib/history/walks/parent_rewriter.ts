// Finds the ancestors that stand for a commit's parents in the simplified history of some paths.
import type { Commits } from "../query/commits.ts";

/**
 * Returns what takes the place of a parent: one of its own parents, or nothing at all. Returns
 * `undefined` for a parent that keeps its place.
 */
export type Successors = (parent: number) => number[] | undefined;

/** Rewrites the parents of one commit at a time, in steps, since one may lie any distance back. */
export class ParentRewriter {
  readonly #commits: Commits;
  readonly #successorsOf: Successors;
  readonly #results = new Map<number, Set<number>>();
  #commit: number | undefined;
  /** How far the search has come from each parent that is not settled, the first parent last. */
  #pending: number[] = [];
  /** How many commits the search from one parent has passed. */
  #distance = 0;

  constructor(commits: Commits, successorsOf: Successors) {
    this.#commits = commits;
    this.#successorsOf = successorsOf;
  }

  /** Whether a commit has been started, and `step` has not yet given it back. */
  get isBusy(): boolean {
    return this.#commit !== undefined;
  }

  start(commit: number): void {
    this.#commit = commit;
    this.#pending = this.#commits.parents(commit).reverse();
    this.#results.set(commit, new Set());
  }

  /** Moves the search one commit further. Gives the started commit once its parents are settled. */
  step(): number | undefined {
    const commit = this.#commit!;
    const ancestor = this.#pending.pop();
    if (ancestor === undefined) {
      this.#commit = undefined;
      return commit;
    }

    const successors = this.#successorsOf(ancestor);
    if (successors === undefined) this.#results.get(commit)!.add(ancestor);
    else this.#pending.push(...successors);
    this.#distance = successors?.length ? this.#distance + 1 : 0;
    if (this.#distance > this.#commits.size) throw this.#commits.cycleError(ancestor);
    return undefined;
  }

  /** Returns the new parents of a commit that `step` has given back, each only once. */
  parentsOf(commit: number): number[] {
    return [...this.#results.get(commit)!];
  }
}
