// Where a range or a count stops the search for last changes.
import { toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { findTips } from "../revisions/ranges.ts";
import { CommitQueue } from "../walks/commit_queue.ts";
import { Marks } from "../walks/marks.ts";

/** A commit to look back from, and the commits that are left out with all that they reach. */
export interface Range {
  readonly tip: number;
  readonly excluded: readonly number[];
}

// The marks of a commit.
const EXCLUDED = 1;
const COUNTED = 2;
const INSIDE = 4;

/** Resolves revisions to a range. Gives `undefined` if they exclude every commit that they name. */
export async function findRange(
  query: Query,
  revisions: readonly string[],
): Promise<Range | undefined> {
  const { commits, resolver } = query;
  const ends = (await findTips(query, revisions)).map(({ id, commit, excluded }) => (
    // The resolver words the error for an object that leads to no commit.
    { commit: commit ?? resolver.commit(toHex(id)), excluded }
  ));
  const excluded = ends.filter((end) => end.excluded).map((end) => end.commit);
  const [tip, other] = ends.map((end) => end.commit).filter((end) => !excluded.includes(end));
  if (other === undefined) return tip === undefined ? undefined : { tip, excluded };
  throw failure(
    "unsupported-revision",
    `Cannot look back from "${revisions.join(" ")}": expected one commit to start from, ` +
      `but found ${commits.hex(tip)} and ${commits.hex(other)}`,
  );
}

/** Decides which commits a walk may look into. The others are its boundary. */
export class Bounds {
  readonly #commits: Commits;
  readonly #task: Task;
  readonly #tip: number;
  readonly #marks = new Marks();
  /** The excluded commits whose parents are not marked yet. */
  readonly #frontier: CommitQueue;
  #countLeft: number;

  constructor({ commits, task }: Query, { tip, excluded }: Range, maxCount: number) {
    this.#commits = commits;
    this.#task = task;
    this.#tip = tip;
    this.#frontier = new CommitQueue(commits, true);
    this.#countLeft = maxCount;
    for (const commit of excluded) this.#exclude(commit);
  }

  /**
   * Tells whether a commit that the walk has come to is inside, and gives the same answer if asked
   * again. As in Git, a boundary commit counts too, and the tip is outside only if it is named so.
   */
  async admits(commit: number): Promise<boolean> {
    if (this.#marks.add(commit, COUNTED) && this.#countLeft > 0) {
      this.#countLeft--;
      if (commit !== this.#tip) await this.#excludeDownTo(commit);
      if (!this.#marks.has(commit, EXCLUDED)) this.#marks.add(commit, INSIDE);
    }
    return this.#marks.has(commit, INSIDE);
  }

  /** Spreads the exclusion until it has reached a commit, or no longer can. */
  async #excludeDownTo(commit: number): Promise<void> {
    const commits = this.#commits;
    const frontier = this.#frontier;
    while (frontier.size > 0 && !this.#marks.has(commit, EXCLUDED)) {
      if (commits.generation(frontier.peek()) < commits.generation(commit)) return;
      for (const parent of commits.parents(frontier.pop())) this.#exclude(commits.load(parent));
      if (this.#task.tick(0)) await this.#task.pause();
    }
  }

  #exclude(commit: number): void {
    if (this.#marks.add(commit, EXCLUDED)) this.#frontier.push(commit);
  }
}
