// Where a range or a count stops the search for last changes.
import { toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { findTips } from "../revisions/ranges.ts";
import { CommitQueue } from "../walks/commit_queue.ts";
import { CutReach } from "../walks/cut_reach.ts";
import { Marks } from "../walks/marks.ts";

/** A commit to look back from, and the commits that are left out with all that they reach. */
export interface Range {
  readonly tip: number;
  readonly excluded: readonly number[];
  /** Whether the tip is left out if one of those reaches it. Git asks that it be one of them. */
  readonly mayExcludeTip?: boolean;
}

// The marks of a commit.
const EXCLUDED = 1;
const COUNTED = 2;
const INSIDE = 4;
/** The commit was judged as the whole history would have it judged. */
const CERTAIN = 8;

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
  if (query.mayLackTips) {
    const named = revisions.join(" ");
    query.repo.warn(`This clone is shallow, so it may lack commits that "${named}" stands for`);
  }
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
  /** The commit that is outside only if it is named so, if any. */
  readonly #spared: number | undefined;
  readonly #marks = new Marks();
  /** The excluded commits whose parents are not marked yet. */
  readonly #frontier: CommitQueue;
  #countLeft: number;
  /** Knows the cut commits that are excluded, once the exclusion has spread to them all. */
  #excludedCuts: CutReach | undefined;
  /** Whether the whole history would have led the walk to the same commits so far. */
  #isOnCourse = true;

  constructor({ commits, task }: Query, range: Range, maxCount: number) {
    this.#commits = commits;
    this.#task = task;
    this.#spared = range.mayExcludeTip ? undefined : range.tip;
    this.#frontier = new CommitQueue(commits, true);
    this.#countLeft = maxCount;
    for (const commit of range.excluded) this.#exclude(commit);
  }

  /**
   * Tells whether a commit that the walk has come to is inside, and gives the same answer if asked
   * again. As in Git, a boundary commit counts too.
   */
  async admits(commit: number): Promise<boolean> {
    if (this.#marks.add(commit, COUNTED)) {
      if (this.#countLeft > 0) await this.#judge(commit);
      if (this.#isOnCourse) this.#marks.add(commit, CERTAIN);
    }
    return this.#marks.has(commit, INSIDE);
  }

  /**
   * Tells whether the history that a shallow clone lacks could not have stopped the walk before a
   * commit that {@linkcode admits} was asked about, or at it.
   */
  isCertain(commit: number): boolean {
    return this.#marks.has(commit, CERTAIN);
  }

  /** Counts a commit, and marks it as inside unless it is excluded. */
  async #judge(commit: number): Promise<void> {
    const commits = this.#commits;
    const isSpared = commit === this.#spared;
    this.#countLeft--;
    if (!isSpared) await this.#excludeDownTo(commit);
    if (this.#marks.has(commit, EXCLUDED)) return;
    this.#marks.add(commit, INSIDE);
    if (!commits.objects.isShallow || !this.#isOnCourse) return;
    // The missing ancestors of a cut would use up the count, or be a boundary that claims paths.
    this.#isOnCourse = !commits.isCut(commit) && (isSpared || await this.#isAboveCuts(commit));
  }

  /** Tells whether a commit that is inside cannot be a missing ancestor of an excluded one. */
  #isAboveCuts(commit: number): Promise<boolean> {
    const commits = this.#commits;
    // A shallow clone has no generation numbers, so the exclusion has spread as far as it goes.
    this.#excludedCuts ??= new CutReach(
      commits,
      commits.cutCommits().filter((cut) => this.#marks.has(cut, EXCLUDED)),
    );
    return this.#excludedCuts.reachesAll(commit, this.#task);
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
