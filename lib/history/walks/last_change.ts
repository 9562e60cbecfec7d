// Finds the commits that last changed and that created each of many paths, in one walk.
//
// Each path has one line of history. From a commit it goes to the first parent that has it
// unchanged. If there is none, the commit changed it, and it goes on to the first parent that has it
// at all. If there is none either, the commit created it. The paths at a commit move on together.
import { mapInSteps, type Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { type Answer, Answers } from "../dates/answers.ts";
import { Bounds, type Range } from "../dates/bounds.ts";
import type { ChangeRules } from "../dates/options.ts";
import { forEachMember, type PathSet, pathSetOf, unite } from "../dates/path_set.ts";
import { type Modes, Renames } from "../dates/renames.ts";
import { hasNewId, isAdded, isChanged, Splitter, type Test } from "../dates/splitter.ts";
import type { StoredDates } from "../dates/stored_dates.ts";
import { ChangeFilter } from "../paths/change_filter.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import { type TreePair, Trees } from "../query/trees.ts";
import { CommitQueue } from "./commit_queue.ts";

/** What a walk is asked. */
export interface DateQuestion extends Range, ChangeRules {
  /** Paths that the tip has, in tree order. */
  readonly paths: readonly Uint8Array[];
  /** Whether to go on from each last change to the creation. */
  readonly created: boolean;
  /** How many commits to look into. */
  readonly maxCount: number;
}

/** How far a walk carries the paths. */
type Goal = "last-change" | "creation";

/** The paths that are waiting at a commit. */
interface WaitingPaths {
  paths: PathSet;
  /** The most steps that one of them has taken. More than there are commits means a cycle. */
  steps: number;
}

/** A step from a commit to one of its parents. */
interface Way {
  readonly pair: TreePair;
  /** Takes over a set of paths that go this way. */
  send(paths: PathSet): void;
}

/** Tells whether a range or a count may stop a walk. */
export function isBounded({ excluded, maxCount }: DateQuestion): boolean {
  return excluded.length > 0 || maxCount < Infinity;
}

/**
 * Finds the last change of each path, and its creation if that is asked for. `stored` must fit the
 * question, which must then have no bounds.
 */
export async function findLastChanges(
  query: Query,
  question: DateQuestion,
  stored?: StoredDates,
): Promise<Answers> {
  const walk = new LastChangeWalk(query, question, stored);
  // Commits that are visited only for a creation must not use up the count or move the boundary.
  if (!question.created || isBounded(question)) await walk.run("last-change");
  if (question.created) await walk.run("creation");
  return walk.answers;
}

class LastChangeWalk {
  readonly answers: Answers;
  readonly #question: DateQuestion;
  readonly #commits: Commits;
  readonly #task: Task;
  readonly #trees: Trees;
  readonly #splitter: Splitter;
  readonly #filter: ChangeFilter;
  readonly #bounds: Bounds | undefined;
  readonly #stored: StoredDates | undefined;
  readonly #queue: CommitQueue;
  readonly #waiting = new Map<number, WaitingPaths>();
  /** The paths that no boundary commit so far has with the tip's content. */
  #unclaimed: PathSet | undefined;
  /** The steps that have led to the commit being visited. */
  #steps = 0;
  /** Whether the history that a shallow clone lacks could have moved a bound of this run so far. */
  #hasDoubtfulBounds = false;
  /** An edit of a path whose last change is known need not hold it up, if there is one way to go. */
  readonly #isNews: Test = (diff, { origins }) =>
    !diff.hasBefore || origins.some((index) => !this.answers.hasLastChange(index));

  constructor(query: Query, question: DateQuestion, stored: StoredDates | undefined) {
    this.answers = stored?.answers ?? new Answers(question.paths.length);
    this.#stored = stored;
    this.#question = question;
    this.#commits = query.commits;
    this.#task = query.task;
    this.#trees = stored?.trees ?? new Trees(query);
    this.#splitter = new Splitter(this.#trees, query.repo.objects.idLength);
    this.#filter = new ChangeFilter(query);
    this.#bounds = isBounded(question) ? new Bounds(query, question, question.maxCount) : undefined;
    this.#queue = new CommitQueue(query.commits, true);
  }

  /** Carries every path from the tip to a goal. */
  async run(goal: Goal): Promise<void> {
    const stored = this.#stored;
    this.#steps = 0;
    this.#hasDoubtfulBounds = false;
    this.#send(await this.#task.run(this.#allPaths()), this.#question.tip);
    while (this.#queue.size > 0) {
      const commit = this.#queue.pop();
      let { paths, steps } = this.#waiting.get(commit)!;
      this.#waiting.delete(commit);
      this.#steps = steps + 1;
      if (commit === stored?.commit) paths = await this.#task.run(stored.answerCertain(paths));
      if (this.#bounds !== undefined && !await this.#isWithin(this.#bounds, commit)) {
        await this.#task.run(this.#stopAtBoundary(commit, paths));
      } else if (stored !== undefined && this.#commits.isCut(commit)) {
        await this.#crossCut(commit, paths, goal, stored);
      } else {
        const changed = this.#sendUnchanged(commit, paths);
        if (changed.length > 0) {
          const answer = this.#answerAt(commit, false);
          await this.#handleChanged(answer, this.#waysFrom(commit), changed, goal);
        }
      }
      if (this.#task.tick()) await this.#task.pause();
    }
  }

  /** Tells whether bounds admit a commit, and notes if a shallow clone leaves that in doubt. */
  async #isWithin(bounds: Bounds, commit: number): Promise<boolean> {
    const isInside = await bounds.admits(commit);
    this.#hasDoubtfulBounds ||= !bounds.isCertain(commit);
    return isInside;
  }

  *#allPaths(): Steps<PathSet> {
    const { paths } = this.#question;
    const members = yield* mapInSteps(paths, (path, index) => ({ path, origins: [index] }));
    return yield* pathSetOf(members);
  }

  /**
   * Makes paths wait at a commit. With dates out of order and no graph, the commit may have been
   * visited already, and is then queued again.
   */
  #send(paths: PathSet, commit: number): void {
    if (paths.length === 0) return;
    const steps = this.#steps;
    if (steps > this.#commits.size) throw this.#commits.cycleError(commit);
    const waiting = this.#waiting.get(commit);
    if (waiting === undefined) {
      this.#waiting.set(commit, { paths, steps });
      this.#queue.push(commit);
    } else {
      waiting.paths = unite(waiting.paths, paths);
      waiting.steps = Math.max(waiting.steps, steps);
    }
  }

  /** Sends each path to the first parent that has it unchanged, and returns the others. */
  #sendUnchanged(commit: number, paths: PathSet): PathSet {
    const commits = this.#commits;
    const test = commits.parentCount(commit) === 1 ? this.#isNews : isChanged;
    for (let i = 0; i < commits.parentCount(commit) && paths.length > 0; i++) {
      const parent = commits.load(commits.parent(commit, i));
      const filter = i === 0 && this.#filter.select(commit) ? this.#filter : undefined;
      const changed = this.#splitter.take(paths, this.#treesOf(parent, commit), test, filter);
      this.#send(paths, parent);
      paths = changed;
    }
    return paths;
  }

  #waysFrom(commit: number): Way[] {
    return this.#commits.parents(commit).map((parent) => ({
      pair: this.#treesOf(parent, commit),
      send: (paths) => this.#send(paths, parent),
    }));
  }

  /** Deals with the paths that differ from every parent of the commit that `answer` names. */
  async #handleChanged(answer: Answer, ways: Way[], paths: PathSet, goal: Goal): Promise<void> {
    const { follow, ignored } = this.#question;
    const renames = ways.map(({ pair }) =>
      new Renames(this.#trees, this.#splitter, pair, this.#task)
    );
    // A rename that also changes the mode is a change, but the file's history goes on through it.
    async function sendRenamed(modes: Modes): Promise<void> {
      for (const [i, way] of ways.entries()) {
        const { renamed, others } = await renames[i].undo(paths, modes);
        way.send(renamed);
        paths = others;
      }
    }

    if (follow) await sendRenamed("same");
    if (!ignored.has(answer.commit)) {
      await this.#task.run(this.answers.addChanges(paths, answer));
      if (goal === "last-change") return;
    }
    for (const way of ways) {
      const added = this.#splitter.take(paths, way.pair, isAdded);
      way.send(paths);
      paths = added;
    }
    if (follow) await sendRenamed("any");
    if (paths.length > 0) await this.#task.run(this.answers.addEnds(paths, answer));
  }

  /**
   * Takes paths beyond the end of a shallow clone, as far as a path index can. If its commit is the
   * only parent, the step is as certain as any. If it is the first of several, so is the step of an
   * unchanged path. Otherwise an unchanged path gets the stored answer as a guess.
   */
  async #crossCut(commit: number, paths: PathSet, goal: Goal, stored: StoredDates): Promise<void> {
    const answer = this.#answerAt(commit, false);
    const relation = stored.relationTo(commit);
    const pair = { before: stored.tree, after: this.#commits.tree(commit) };
    await this.#task.run(stored.settleGuesses(paths, commit, answer));
    const changed = this.#splitter.take(paths, pair, isChanged);
    const arrivals = [paths];
    if (relation === "only-parent") {
      const way = { pair, send: (paths: PathSet) => void arrivals.push(paths) };
      await this.#handleChanged({ ...answer, shallow: false }, [way], changed, goal);
    } else {
      await this.#task.run(this.answers.addEnds(changed, answer));
    }
    for (const set of arrivals) await this.#task.run(stored.answerAll(set, relation !== "other"));
  }

  /**
   * Ends the paths that wait at a boundary commit. As in Git, the commit also claims each path that
   * is still on its way elsewhere, if it has that path with the tip's content.
   */
  *#stopAtBoundary(commit: number, paths: PathSet): Steps<void> {
    const { answers } = this;
    const answer = this.#answerAt(commit, true);
    const claimed = this.#unclaimed ?? (yield* this.#allPaths());
    const pair = this.#treesOf(commit, this.#question.tip);
    this.#unclaimed = this.#splitter.take(claimed, pair, hasNewId);
    yield* forEachMember(claimed, (member) => {
      if (!answers.hasLastChange(member.origins[0])) answers.addEnd(member, answer);
    });
    yield* answers.addEnds(paths, answer);
  }

  #treesOf(older: number, newer: number): TreePair {
    return { before: this.#commits.tree(older), after: this.#commits.tree(newer) };
  }

  #answerAt(commit: number, boundary: boolean): Answer {
    const shallow = this.#hasDoubtfulBounds || this.#commits.isCut(commit);
    return { commit: this.#commits.hex(commit), shallow, boundary };
  }
}
