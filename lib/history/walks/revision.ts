// Lists commits in Git's default order, with its default history simplification:
// https://git-scm.com/docs/git-rev-list#_history_simplification
import { MissingObjectError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { PathChanges } from "../paths/changes.ts";
import type { Commits } from "../query/commits.ts";
import type { Tip } from "../revisions/ranges.ts";
import { CommitQueue, Marks } from "./commit_queue.ts";

/** What `next` gives for a commit that is not listed, and when there are no more. */
export const SKIPPED = -1;
export const END = -2;

const QUEUED = 1;
const LEFT = 2;
const EXCLUDED = 4;
const EXCLUDED_BY_NAME = 8;
const UNCHANGED = 16;

/** Like Git, look at this many more commits once all seems excluded, in case dates are skewed. */
const PATIENCE = 5;

/** What narrows a walk, besides its tips. */
export interface WalkRules {
  readonly firstParent: boolean;
  readonly changes: PathChanges | undefined;
}

/** One walk. Call `prepare`, then `next` until it gives {@linkcode END}. */
export class RevisionWalk {
  /** Whether the history that a shallow clone lacks could change what has been listed so far. */
  shallow = false;
  readonly #commits: Commits;
  readonly #rules: WalkRules;
  readonly #queue: CommitQueue;
  readonly #marks = new Marks();
  /** For a merge that has the paths just as one parent does, that parent. The others are dropped. */
  readonly #soleParent = new Map<number, number>();
  /** With exclusions, nothing can be listed until the walk is over. These are the candidates. */
  #visited: number[] | undefined;
  #handedOut = 0;
  #previousWasCut = false;
  /** A queued commit that was not excluded when last seen, to spare a search of the queue. */
  #witness = -1;

  constructor(commits: Commits, tips: readonly Tip[], rules: WalkRules) {
    this.#commits = commits;
    this.#rules = rules;
    this.#queue = new CommitQueue(commits, false);
    for (const { commit, excluded, left } of tips) {
      if (commit === undefined) continue;
      this.#marks.add(commit, (excluded ? EXCLUDED | EXCLUDED_BY_NAME : 0) | (left ? LEFT : 0));
      if (excluded) this.#visited = [];
    }
    for (const { commit } of tips) {
      if (commit === undefined) continue;
      if (this.#marks.has(commit, EXCLUDED)) this.#excludeKnownAncestors(commit);
      this.#enqueue(commit);
    }
  }

  /** Does the part of the work that has to come before the first result. */
  async prepare(task: Task): Promise<void> {
    const commits = this.#commits;
    const visited = this.#visited;
    if (visited === undefined) return;
    for (let patience = PATIENCE, date = Infinity; this.#queue.size > 0 && patience > 0;) {
      const commit = this.#queue.pop();
      if (this.#marks.has(commit, EXCLUDED)) {
        this.#visitExcluded(commit);
        patience = this.#mayStillMatter(date) ? PATIENCE : patience - 1;
      } else {
        this.#visit(commit);
        visited.push(commit);
        date = commits.date(commit);
      }
      if (task.tick()) await task.pause();
    }
    this.shallow = this.#cutMayHideExclusion(visited);
  }

  /** Takes one step. Gives a commit to list, {@linkcode SKIPPED} or {@linkcode END}. */
  next(): number {
    // Without paths, a cut commit is listed rightly. It is what follows it that may be missing.
    this.shallow ||= this.#previousWasCut;
    const commit = this.#take();
    if (commit === END) return END;
    const isCut = this.#commits.isCut(commit) && !this.#marks.has(commit, EXCLUDED);
    this.#previousWasCut = isCut;
    this.shallow ||= isCut && this.#rules.changes !== undefined;
    return this.#marks.has(commit, EXCLUDED | UNCHANGED) ? SKIPPED : commit;
  }

  /** Whether a listed commit was reached from the left side of `A...B`. */
  isLeft(commit: number): boolean {
    return this.#marks.has(commit, LEFT);
  }

  /** The loaded, excluded commits that border on the listed ones. Git leaves out their trees. */
  edge(): number[] {
    const commits = this.#commits;
    const isExcluded = (commit: number): boolean => this.#marks.has(commit, EXCLUDED);
    return (this.#visited ?? [])
      .flatMap((commit) => isExcluded(commit) ? [commit] : commits.parents(commit))
      .filter((commit) => isExcluded(commit) && commits.isLoaded(commit));
  }

  #take(): number {
    if (this.#visited !== undefined) return this.#visited[this.#handedOut++] ?? END;
    if (this.#queue.size === 0) return END;
    const commit = this.#queue.pop();
    this.#visit(commit);
    return commit;
  }

  #visit(commit: number): void {
    const commits = this.#commits;
    const { changes, firstParent } = this.#rules;
    const soleParent = changes === undefined ? -1 : this.#simplify(commit, changes);
    const count = commits.parentCount(commit);
    const side = this.#marks.get(commit) & LEFT;
    const followed = firstParent || soleParent >= 0 ? Math.min(count, 1) : count;
    for (let i = 0; i < followed; i++) {
      const parent = commits.load(soleParent >= 0 ? soleParent : commits.parent(commit, i));
      this.#marks.add(parent, side);
      this.#enqueue(parent);
    }
    if (soleParent >= 0 && count > 1 && this.#visited) this.#soleParent.set(commit, soleParent);
  }

  /** Marks a commit that does not change the paths. Gives the one parent to follow, or -1. */
  #simplify(commit: number, changes: PathChanges): number {
    const commits = this.#commits;
    const count = commits.parentCount(commit);
    const compared = this.#rules.firstParent ? Math.min(count, 1) : count;
    // Parents outside the range decide only for a commit that has no others.
    let hasInside = compared < count && this.#isInside(commits.parent(commit, 1));
    let differsInside = false;
    let differsOutside = count === 0 && changes.differsFromParent(commit, 0);
    for (let i = 0; i < compared; i++) {
      const parent = commits.load(commits.parent(commit, i));
      const differs = changes.differsFromParent(commit, i);
      if (!this.#isInside(parent)) differsOutside ||= differs;
      else if (differs) {
        hasInside = true;
        differsInside = true;
      } else {
        this.#marks.add(commit, UNCHANGED);
        return parent;
      }
    }
    if (!(hasInside ? differsInside : differsOutside)) this.#marks.add(commit, UNCHANGED);
    return -1;
  }

  /** Whether a commit is in the range, or is one of its named ends. */
  #isInside(commit: number): boolean {
    return !this.#marks.has(commit, EXCLUDED) || this.#marks.has(commit, EXCLUDED_BY_NAME);
  }

  #visitExcluded(commit: number): void {
    const commits = this.#commits;
    for (let i = 0; i < commits.parentCount(commit); i++) {
      const parent = commits.parent(commit, i);
      this.#marks.add(parent, EXCLUDED);
      try {
        commits.load(parent);
      } catch (error) {
        if (error instanceof MissingObjectError) continue; // It is not wanted anyway.
        throw error;
      }
      this.#excludeKnownAncestors(parent);
      this.#enqueue(parent);
    }
  }

  /** Spreads an exclusion through the commits that are loaded, which may have been visited. */
  #excludeKnownAncestors(start: number): void {
    const commits = this.#commits;
    const stack = [start];
    for (let commit; (commit = stack.pop()) !== undefined;) {
      if (!commits.isLoaded(commit)) continue;
      const soleParent = this.#soleParent.get(commit);
      for (let i = 0; i < commits.parentCount(commit); i++) {
        const parent = soleParent ?? commits.parent(commit, i);
        if (this.#marks.add(parent, EXCLUDED)) stack.push(parent);
      }
    }
  }

  /** Whether the queue could yet add a commit, or exclude the last candidate, dated `date`. */
  #mayStillMatter(date: number): boolean {
    const queue = this.#queue;
    const isWanted = (commit: number): boolean => !this.#marks.has(commit, EXCLUDED);
    if (queue.size > 0 && this.#commits.date(queue.peek()) >= date) return true;
    if (this.#witness >= 0 && queue.has(this.#witness) && isWanted(this.#witness)) return true;
    this.#witness = queue.items().find(isWanted) ?? -1;
    return this.#witness >= 0;
  }

  /** The missing ancestors of an excluded commit could include candidates that are older. */
  #cutMayHideExclusion(visited: readonly number[]): boolean {
    const commits = this.#commits;
    const marks = this.#marks;
    const newestCut = commits.cutCommits().filter((cut) => marks.has(cut, EXCLUDED))
      .reduce((newest, cut) => Math.max(newest, commits.date(cut)), -Infinity);
    return visited.some((commit) =>
      commits.date(commit) < newestCut && !marks.has(commit, EXCLUDED)
    );
  }

  #enqueue(commit: number): void {
    if (this.#marks.add(commit, QUEUED)) this.#queue.push(commit);
  }
}
