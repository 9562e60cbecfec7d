import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";

/** The value of a commit whose ancestors are still being numbered. */
const UNDER_WAY = -1;

/** Generation numbers for all commits, computed for those that the commit-graph lacks. */
export class Generations {
  readonly #commits: Commits;
  /**
   * The computed numbers, by the complement of the negative position of a commit outside the graph.
   */
  readonly #computed: (number | undefined)[] = [];

  constructor(commits: Commits) {
    this.#commits = commits;
  }

  /** Returns a number above that of every ancestor. The commit must have been numbered. */
  of(commit: number): number {
    return this.#known(commit)!;
  }

  /** Numbers some commits and all their ancestors, parents first. */
  async extendTo(tips: readonly number[], task: Task): Promise<void> {
    const commits = this.#commits;
    const stack = [...tips];
    while (stack.length > 0) {
      const commit = stack.at(-1)!;
      const state = this.#known(commit);
      if (state === undefined) this.#enter(commits.load(commit), stack);
      else if (state === UNDER_WAY) this.#leave(stack.pop()!);
      else stack.pop();
      if (task.tick(0)) await task.pause();
    }
  }

  /** Marks a commit as under way, and pushes the parents that have no number yet. */
  #enter(commit: number, stack: number[]): void {
    this.#store(commit, UNDER_WAY);
    for (let i = 0; i < this.#commits.parentCount(commit); i++) {
      const parent = this.#commits.parent(commit, i);
      const state = this.#known(parent);
      if (state === UNDER_WAY) throw this.#commits.cycleError(parent);
      if (state === undefined) stack.push(parent);
    }
  }

  /** Numbers a commit whose parents all have numbers. */
  #leave(commit: number): void {
    let highest = 0;
    for (let i = 0; i < this.#commits.parentCount(commit); i++) {
      highest = Math.max(highest, this.of(this.#commits.parent(commit, i)));
    }
    this.#store(commit, highest + 1);
  }

  #known(commit: number): number | undefined {
    const position = this.#commits.position(commit);
    return position >= 0 ? this.#commits.generation(commit) : this.#computed[~position];
  }

  #store(commit: number, generation: number): void {
    this.#computed[~this.#commits.position(commit)] = generation;
  }
}
