// Tells which commits cannot lie behind the ends of a shallow clone. A commit that reaches an end is
// certainly not among that end's missing ancestors, while any other commit may be.
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";

/** Finds out whether commits reach some cut commits, visiting each ancestor once in all. */
export class CutReach {
  readonly #commits: Commits;
  readonly #earliest: number;
  /** The cuts that each visited commit reaches, with a bit for each. */
  readonly #reached = new Map<number, bigint>();
  readonly #all: bigint;

  /** The search passes through no commit that is dated before `earliest`. */
  constructor(commits: Commits, cuts: readonly number[], earliest = -Infinity) {
    this.#commits = commits;
    this.#earliest = earliest;
    this.#all = (1n << BigInt(cuts.length)) - 1n;
    for (const [bit, cut] of cuts.entries()) this.#reached.set(cut, 1n << BigInt(bit));
  }

  /** Tells whether a commit reaches every one of the cuts. */
  async reachesAll(start: number, task: Task): Promise<boolean> {
    if (this.#all === 0n) return true;
    const commits = this.#commits;
    const reached = this.#reached;
    // A commit comes off the stack twice: as it is, and after its parents as its complement.
    const stack = [start];
    while (stack.length > 0) {
      const commit = stack.pop()!;
      if (commit < 0) {
        const parents = commits.parents(~commit);
        reached.set(~commit, parents.reduce((bits, parent) => bits | reached.get(parent)!, 0n));
      } else if (!reached.has(commit)) {
        reached.set(commit, 0n);
        commits.load(commit);
        if (commits.date(commit) < this.#earliest) continue;
        stack.push(~commit);
        for (const parent of commits.parents(commit)) stack.push(parent);
      }
      if (task.tick(0)) await task.pause();
    }
    return reached.get(start) === this.#all;
  }
}
