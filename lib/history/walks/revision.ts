// Lists commits in Git's default order, with its default history simplification:
// https://git-scm.com/docs/git-rev-list/2.55.0#_history_simplification
import { MissingObjectError } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { PathChanges } from "../paths/changes.ts";
import type { Commits } from "../query/commits.ts";
import type { Tip } from "../revisions/ranges.ts";
import { CommitQueue } from "./commit_queue.ts";
import { CutReach } from "./cut_reach.ts";
import { Marks } from "./marks.ts";
import { ParentRewriter } from "./parent_rewriter.ts";

/** What `next` returns for a commit that is not listed. */
export const SKIPPED = -1;
/** What `next` returns when there are no more commits. */
export const END = -2;

// The marks of a commit.
const QUEUED = 1;
const LEFT = 2;
const EXCLUDED = 4;
const EXCLUDED_BY_NAME = 8;
const UNCHANGED = 16;
const VISITED = 32;

/**
 * How many more commits are visited once all seem excluded, in case dates are skewed, as in Git.
 */
const PATIENCE = 5;

/** What narrows a walk, besides its tips. */
export interface WalkRules {
  readonly firstParent: boolean;
  readonly changes: PathChanges | undefined;
  /** Whether a parent that does not change the paths gives way to an ancestor that does. */
  readonly rewritesParents: boolean;
  /** Whether each commit is listed with its parents. */
  readonly showsParents: boolean;
  /** The earliest and the latest commit date to list, in seconds since 1970. */
  readonly since: number;
  readonly until: number;
  readonly minParents: number;
  readonly maxParents: number;
}

/** One walk. Call `prepare`, then `next` until it gives {@linkcode END}. */
export class RevisionWalk {
  /** Whether the history that a shallow clone lacks could change what has been listed so far. */
  shallow = false;
  readonly #commits: Commits;
  readonly #rules: WalkRules;
  readonly #queue: CommitQueue;
  readonly #marks = new Marks();
  /**
   * For each merge that equals one parent within the paths, that parent. The others are dropped.
   */
  readonly #soleParent = new Map<number, number>();
  /** The candidates of a walk with exclusions, which can list nothing until it is over. */
  #visited: number[] | undefined;
  readonly #rewriter: ParentRewriter | undefined;
  #handedOut = 0;
  #previousWasCut = false;
  /** A queued commit that was not excluded when last seen, to spare a search of the queue. */
  #witness = -1;

  constructor(commits: Commits, tips: readonly Tip[], rules: WalkRules) {
    this.#commits = commits;
    this.#rules = rules;
    this.#queue = new CommitQueue(commits, false);
    if (rules.rewritesParents) {
      this.#rewriter = new ParentRewriter(commits, (parent) => this.#successorsOf(parent));
    }
    for (const { commit, excluded, left } of tips) {
      if (commit === undefined) continue;
      if (excluded) this.#marks.add(commit, EXCLUDED | EXCLUDED_BY_NAME);
      if (left) this.#marks.add(commit, LEFT);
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
    const { since, until } = this.#rules;
    let patience = PATIENCE;
    let date = Infinity;
    while (this.#queue.size > 0 && patience > 0) {
      const commit = this.#queue.pop();
      if (commits.date(commit) < since) this.#marks.add(commit, EXCLUDED);
      if (this.#marks.has(commit, EXCLUDED)) {
        this.#visitExcluded(commit);
        patience = this.#mayStillMatter(date) ? PATIENCE : patience - 1;
      } else {
        this.#visit(commit);
        if (commits.date(commit) <= until) {
          visited.push(commit);
          date = commits.date(commit);
        } else if (commits.isCut(commit)) {
          this.shallow = true;
        }
      }
      if (task.tick()) await task.pause();
    }
    this.shallow ||= await this.#cutMayHideExclusion(visited, task);
  }

  /** Takes one step. Gives a commit to list, {@linkcode SKIPPED} or {@linkcode END}. */
  next(): number {
    if (this.#rewriter?.isBusy) return this.#rewriter.step() ?? SKIPPED;
    this.shallow ||= this.#previousWasCut;
    const commit = this.#take();
    if (commit === END || commit === SKIPPED) return commit;
    this.#previousWasCut = this.#commits.isCut(commit) && !this.#marks.has(commit, EXCLUDED);
    // Unless its parents matter, a cut commit is listed rightly, and only what follows is in doubt.
    this.shallow ||= this.#previousWasCut && this.#dependsOnParents();
    if (!this.#isListed(commit)) return SKIPPED;
    if (this.#rewriter === undefined) return commit;
    this.#rewriter.start(commit);
    return SKIPPED;
  }

  /** Returns the IDs of a listed commit's parents, rewritten if the rules ask for that. */
  parentIds(commit: number): string[] {
    const parents = this.#rewriter?.parentsOf(commit) ?? this.#commits.parents(commit);
    return parents.map((parent) => this.#commits.hex(parent));
  }

  /** Tells whether a listed commit was reached from the left side of `A...B`. */
  isLeft(commit: number): boolean {
    return this.#marks.has(commit, LEFT);
  }

  /** Lists the loaded, excluded commits next to the listed ones. Git leaves out their trees. */
  edge(): number[] {
    const commits = this.#commits;
    const isExcluded = (commit: number): boolean => this.#marks.has(commit, EXCLUDED);
    return (this.#visited ?? [])
      .flatMap((commit) => isExcluded(commit) ? [commit] : commits.parents(commit))
      .filter((commit) => isExcluded(commit) && commits.isLoaded(commit));
  }

  /** Returns the next commit in the order of the walk, listed or not, or passes over an old one. */
  #take(): number {
    if (this.#visited !== undefined) {
      const candidate = this.#visited[this.#handedOut];
      this.#handedOut++;
      return candidate ?? END;
    }
    if (this.#queue.size === 0) return END;
    const commit = this.#queue.pop();
    if (this.#commits.date(commit) < this.#rules.since) return SKIPPED;
    this.#visit(commit);
    return commit;
  }

  /** Tells whether what is listed depends on the parents that a commit has. */
  #dependsOnParents(): boolean {
    const { changes, showsParents, minParents, maxParents } = this.#rules;
    return showsParents || changes !== undefined || minParents > 0 || maxParents < Infinity;
  }

  /** Tells whether a commit that the walk has come to passes all of the rules. */
  #isListed(commit: number): boolean {
    const { until, minParents, maxParents, rewritesParents } = this.#rules;
    const marks = this.#marks.get(commit);
    const count = this.#commits.parentCount(commit);
    if (marks & EXCLUDED || count < minParents || count > maxParents) return false;
    if (this.#commits.date(commit) > until) return false;
    if (!(marks & UNCHANGED)) return true;
    // A merge that changes nothing is still needed to join two lines of rewritten parents.
    return rewritesParents &&
      this.#keptParents(commit).filter((it) => this.#isInside(it)).length > 1;
  }

  /** Walks ahead to a parent, and returns what takes its place if it does not change the paths. */
  #successorsOf(parent: number): number[] | undefined {
    if (this.#visited === undefined) this.#visitEarly(parent);
    this.shallow ||= this.#commits.isCut(parent) && !this.#marks.has(parent, EXCLUDED);
    if ((this.#marks.get(parent) & (EXCLUDED | UNCHANGED)) !== UNCHANGED) return undefined;
    const kept = this.#keptParents(parent);
    if (this.#rules.firstParent || kept.length <= 1) return kept.slice(0, 1);
    const inside = kept.filter((it) => this.#isInside(it));
    return inside.length === 1 ? inside : undefined;
  }

  /** Returns the parents that simplification has left to a commit. */
  #keptParents(commit: number): number[] {
    const soleParent = this.#soleParent.get(commit);
    return soleParent === undefined ? this.#commits.parents(commit) : [soleParent];
  }

  /**
   * Visits a commit ahead of its turn. The other parents of a first-parent walk may not be loaded.
   * Git counts those as visited without reading them, so that its walk ends if it comes to one.
   */
  #visitEarly(commit: number): void {
    if (this.#commits.isLoaded(commit)) this.#visit(commit);
    else this.#marks.add(commit, VISITED);
  }

  /** Queues the parents of a commit that the walk follows, unless that has been done. */
  #visit(commit: number): void {
    if (!this.#marks.add(commit, VISITED)) return;
    const commits = this.#commits;
    const { changes, firstParent, rewritesParents } = this.#rules;
    const soleParent = changes === undefined ? -1 : this.#simplify(commit, changes);
    const count = commits.parentCount(commit);
    const side = this.#marks.get(commit) & LEFT;
    const followed = firstParent || soleParent >= 0 ? Math.min(count, 1) : count;
    for (let i = 0; i < followed; i++) {
      const parent = commits.load(soleParent >= 0 ? soleParent : commits.parent(commit, i));
      this.#marks.add(parent, side);
      this.#enqueue(parent);
    }
    const mayComeBack = this.#visited !== undefined || rewritesParents;
    if (soleParent >= 0 && count > 1 && mayComeBack) this.#soleParent.set(commit, soleParent);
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

  /** Tells whether a commit is in the range, or is one of its named ends. */
  #isInside(commit: number): boolean {
    return !this.#marks.has(commit, EXCLUDED) || this.#marks.has(commit, EXCLUDED_BY_NAME);
  }

  /** Excludes and queues the parents of an excluded commit. */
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
    while (stack.length > 0) {
      const commit = stack.pop()!;
      if (!commits.isLoaded(commit)) continue;
      const soleParent = this.#soleParent.get(commit);
      for (let i = 0; i < commits.parentCount(commit); i++) {
        const parent = soleParent ?? commits.parent(commit, i);
        if (this.#marks.add(parent, EXCLUDED)) stack.push(parent);
      }
    }
  }

  /**
   * Tells whether the queue could yet add a commit, or exclude the last candidate, dated `date`.
   */
  #mayStillMatter(date: number): boolean {
    const queue = this.#queue;
    const isWanted = (commit: number): boolean => !this.#marks.has(commit, EXCLUDED);
    if (queue.size > 0 && this.#commits.date(queue.peek()) >= date) return true;
    if (this.#witness >= 0 && queue.has(this.#witness) && isWanted(this.#witness)) return true;
    this.#witness = queue.items().find(isWanted) ?? -1;
    return this.#witness >= 0;
  }

  /**
   * Tells whether a candidate may be among the missing ancestors of an excluded cut commit. It may
   * if it is older, or if it is of the same second, as after a rebase, and does not reach the cut.
   */
  async #cutMayHideExclusion(visited: readonly number[], task: Task): Promise<boolean> {
    const commits = this.#commits;
    const marks = this.#marks;
    const cuts = commits.cutCommits().filter((cut) => marks.has(cut, EXCLUDED));
    if (cuts.length === 0) return false;
    const newest = cuts.reduce((date, cut) => Math.max(date, commits.date(cut)), -Infinity);
    const reach = new CutReach(commits, cuts.filter((cut) => commits.date(cut) === newest), newest);
    for (const commit of visited) {
      if (commits.date(commit) > newest || marks.has(commit, EXCLUDED)) continue;
      if (!await reach.reachesAll(commit, task)) return true;
    }
    return false;
  }

  #enqueue(commit: number): void {
    if (this.#marks.add(commit, QUEUED)) this.#queue.push(commit);
  }
}
