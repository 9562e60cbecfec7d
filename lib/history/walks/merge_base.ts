// Finds merge bases and tests ancestry. Dates only steer these walks: no answer relies on them.
import { Heap } from "../../core/heap.ts";
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";
import { CommitQueue } from "./commit_queue.ts";
import { Marks } from "./marks.ts";

/** The commit has been reached from the first commit. */
const FIRST = 1;
/** The commit has been reached from one of the others. */
const OTHERS = 2;
const BOTH = FIRST | OTHERS;
/** The commit has been reached from a common ancestor, so it cannot be a best one. */
const COMMON_ANCESTOR = 4;
const REACH = BOTH | COMMON_ANCESTOR;
/** The commit was queued before any common ancestor had reached it. */
const KEEPS_WALK_GOING = 8;

/** Finds the best common ancestors of one commit and any of some others, the newest first. */
export async function findMergeBases(
  commits: Commits,
  first: number,
  others: readonly number[],
  task: Task,
): Promise<{ bases: number[]; shallow: boolean }> {
  if (others.includes(first)) return { bases: [first], shallow: false };
  const walk = new MeetingWalk(commits, first, others);
  while (walk.step()) if (task.tick()) await task.pause();

  const candidates = walk.meetings().sort((a, b) => commits.date(b) - commits.date(a));
  // With dates out of order, the walk can end before it learns that one is behind another.
  const { independent: bases } = await findIndependent(commits, candidates, task);

  const cuts = walk.cutsReached();
  const mayHideBetter = cuts.some((reach) => (reach & BOTH) !== BOTH);
  return { bases, shallow: mayHideBetter || (bases.length > 1 && cuts.length > 0) };
}

/** Finds the best ancestors that all of some commits have in common. */
export async function findOctopusBases(
  commits: Commits,
  [first, ...others]: readonly number[],
  task: Task,
): Promise<{ bases: number[]; shallow: boolean }> {
  let candidates = new Set([first]);
  let shallow = false;
  for (const other of others) {
    const shared = new Set<number>();
    for (const candidate of candidates) {
      const found = await findMergeBases(commits, other, [candidate], task);
      for (const base of found.bases) shared.add(base);
      shallow ||= found.shallow;
    }
    candidates = shared;
  }
  const reduced = await findIndependent(commits, [...candidates], task);
  return { bases: reduced.independent, shallow: shallow || reduced.shallow };
}

/** Keeps, in their order and once each, the commits that are not ancestors of any of the others. */
export async function findIndependent(
  commits: Commits,
  candidates: readonly number[],
  task: Task,
): Promise<{ independent: number[]; shallow: boolean }> {
  const kept = new Set(candidates);
  let shallow = false;
  for (const candidate of kept) {
    const rivals = [...kept].filter((rival) => rival !== candidate);
    const ancestry = await testAncestry(commits, candidate, rivals, task);
    if (ancestry.isAncestor) kept.delete(candidate);
    shallow ||= ancestry.shallow;
  }
  return { independent: [...kept], shallow };
}

/** Tells whether a commit is one of some tips, or an ancestor of one. */
export async function testAncestry(
  commits: Commits,
  ancestor: number,
  tips: readonly number[],
  task: Task,
): Promise<{ isAncestor: boolean; shallow: boolean }> {
  if (commits.graph !== undefined || tips.length === 0) {
    return { isAncestor: await searchByGeneration(commits, ancestor, tips, task), shallow: false };
  }
  const walk = new MeetingWalk(commits, ancestor, tips);
  while (!walk.hasMetAt(ancestor) && walk.step()) if (task.tick()) await task.pause();
  const isAncestor = walk.hasMetAt(ancestor);
  return { isAncestor, shallow: !isAncestor && walk.cutsReached().includes(OTHERS) };
}

/**
 * Tells whether any tip reaches a target. It always visits the lowest generation that may still
 * lead there, so that merges are short cuts.
 */
async function searchByGeneration(
  commits: Commits,
  target: number,
  tips: readonly number[],
  task: Task,
): Promise<boolean> {
  const seen = new Marks();
  const floor = commits.generation(target);
  const heap = new Heap();
  function reach(commit: number): void {
    const generation = commits.generation(commit);
    if (seen.add(commit, 1) && generation >= floor) heap.push(commit, -generation);
  }
  tips.forEach(reach);
  while (heap.size > 0 && !seen.has(target, 1)) {
    commits.parents(commits.load(heap.pop())).forEach(reach);
    if (task.tick()) await task.pause();
  }
  return seen.has(target, 1);
}

/**
 * Walks back from two sides until all that is left lies behind a place where they met. A commit is
 * queued again only when it gains one of three marks, so it is visited at most three times.
 */
class MeetingWalk {
  readonly #commits: Commits;
  readonly #queue: CommitQueue;
  readonly #marks = new Marks();
  readonly #meetings: number[] = [];
  /** How many queued commits keep the walk going. */
  #open = 0;

  constructor(commits: Commits, first: number, others: readonly number[]) {
    this.#commits = commits;
    this.#queue = new CommitQueue(commits, commits.graph?.hasCorrectedDates ?? false);
    this.#reach(first, FIRST);
    for (const other of others) this.#reach(other, OTHERS);
  }

  /** Visits one commit, unless the walk is over. */
  step(): boolean {
    if (this.#open === 0) return false;
    const commits = this.#commits;
    const commit = this.#queue.pop();
    if (this.#marks.has(commit, KEEPS_WALK_GOING)) this.#open--;
    let reach = this.#marks.get(commit) & REACH;
    this.#marks.set(commit, reach);
    if (reach === BOTH) {
      this.#meetings.push(commit);
      reach |= COMMON_ANCESTOR;
    }
    for (let i = 0; i < commits.parentCount(commit); i++) {
      this.#reach(commits.parent(commit, i), reach);
    }
    return true;
  }

  hasMetAt(commit: number): boolean {
    return (this.#marks.get(commit) & BOTH) === BOTH;
  }

  /** Lists the common ancestors that are not known to be behind another. */
  meetings(): number[] {
    return this.#meetings.filter((commit) => !this.#marks.has(commit, COMMON_ANCESTOR));
  }

  /** Returns, for each cut commit that the walk came to, the marks of where it came from. */
  cutsReached(): number[] {
    const reaches = this.#commits.cutCommits().map((commit) => this.#marks.get(commit) & REACH);
    return reaches.filter((reach) => reach !== 0);
  }

  /** Marks a commit as reached, and queues it if that is news. */
  #reach(commit: number, reach: number): void {
    if (!this.#marks.add(commit, reach)) return;
    if (!this.#queue.push(this.#commits.load(commit))) return;
    if (this.#marks.has(commit, COMMON_ANCESTOR)) return;
    this.#marks.add(commit, KEEPS_WALK_GOING);
    this.#open++;
  }
}
