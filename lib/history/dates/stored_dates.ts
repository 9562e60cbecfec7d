// Answers paths from a path index. Where a path goes from a commit does not depend on how it came
// there, so the stored answer is exact for every path that reaches the indexed commit.
import { equalBytes, fromHex } from "../../core/bytes.ts";
import type { Steps } from "../../core/steps.ts";
import { CommitParser } from "../../objects/commit.ts";
import { UNCERTAIN_CREATION, UNCERTAIN_LAST_CHANGE } from "../../path-index/format.ts";
import type { Lookup, StoredFolder, StoredPath } from "../../path-index/lookup.ts";
import type { PathIndex } from "../../path-index/reader.ts";
import type { Commits } from "../query/commits.ts";
import type { Query } from "../query/query.ts";
import type { Trees } from "../query/trees.ts";
import type { DateQuestion } from "../walks/last_change.ts";
import { type Answer, Answers } from "./answers.ts";
import { type CarriedPath, forEachMember, type PathSet, pathSetOf } from "./path_set.ts";
import { StandInTrees } from "./stand_in_trees.ts";

const BOTH_UNCERTAIN = UNCERTAIN_LAST_CHANGE | UNCERTAIN_CREATION;

/** What a path index gives to one walk. */
export class StoredDates {
  /** The indexed commit, which the clone may lack, and the ID of its tree. */
  readonly commit: number;
  readonly tree: Uint8Array;
  /** Reads the trees of the clone, and those of the indexed commit. */
  readonly trees: Trees;
  /** Receives the stored answers, and those that the walk finds. */
  readonly answers: Answers;
  readonly #commits: Commits;
  readonly #lookup: Lookup;
  readonly #wantsCreations: boolean;
  /** The answer for each stored commit, by twice its row, plus one if it is a guess. */
  readonly #made = new Map<number, Answer>();
  /** The stored guesses of the requested paths that have gone on past the indexed commit. */
  readonly #guesses = new Map<number, StoredPath>();

  constructor(query: Query, index: PathIndex, { paths, created }: DateQuestion) {
    this.#commits = query.commits;
    this.#lookup = index.lookUp();
    this.answers = new Answers(paths.length);
    this.#wantsCreations = created;
    this.commit = query.commits.numberOf(fromHex(index.commit));
    this.tree = fromHex(index.tree);
    this.trees = new StandInTrees(query, this.#lookup, index.tree);
  }

  /**
   * Answers the paths that have come to the indexed commit in the clone. It returns those whose
   * stored answer is a guess, for the clone may have the history to do better.
   */
  *answerCertain(paths: PathSet): Steps<PathSet> {
    if (!equalBytes(this.#commits.tree(this.commit), this.tree)) {
      throw this.#lookup.damage("ROOT", 0, "the tree is not that of the commit");
    }
    const open: CarriedPath[] = [];
    const needed = this.#wantsCreations ? BOTH_UNCERTAIN : UNCERTAIN_LAST_CHANGE;
    for (const [node, stored] of this.#entriesOf(paths)) {
      if ((stored.flags & needed) === 0) {
        this.#record(node, stored, stored.flags);
      } else {
        if ((stored.flags & UNCERTAIN_LAST_CHANGE) === 0) {
          this.answers.addChange(node, this.#answerAt(stored.lastChange, false));
        }
        for (const origin of node.origins) this.#guesses.set(origin, stored);
        open.push(node);
      }
      yield;
    }
    return yield* pathSetOf(open);
  }

  /**
   * Answers paths that the clone can take no further, and that the indexed commit has too. Unless
   * they are known to lead to that commit, the answers are guesses.
   */
  *answerAll(paths: PathSet, leadThere: boolean): Steps<void> {
    for (const [node, stored] of this.#entriesOf(paths)) {
      this.#record(node, stored, leadThere ? stored.flags : BOTH_UNCERTAIN);
      yield;
    }
  }

  /**
   * Settles the paths that went on past the indexed commit, and have come to the clone's end with no
   * better answer. Each gets its stored guess, or the cut commit if that is the older of the two.
   */
  *settleGuesses(paths: PathSet, cut: number, atCut: Answer): Steps<void> {
    if (this.#guesses.size === 0) return;
    const older = (row: number): Answer => {
      const isNewer =
        this.#lookup.commit(row).commitDate.getTime() > 1000 * this.#commits.date(cut);
      return isNewer && cut !== this.commit ? atCut : this.#answerAt(row, true);
    };
    yield* forEachMember(paths, ({ origins }) => {
      for (const origin of origins) {
        const stored = this.#guesses.get(origin);
        if (stored === undefined) continue;
        this.answers.addChange({ origins: [origin] }, older(stored.lastChange));
        this.answers.addEnd({ origins: [origin] }, older(stored.creation));
      }
    });
  }

  /** Tells what the indexed commit is to a commit whose parents a shallow clone lacks. */
  relationTo(cut: number): "only-parent" | "first-parent" | "other" {
    const commits = this.#commits;
    const { length } = this.tree;
    const parser = new CommitParser(length);
    parser.parse(commits.objects.content(commits.id(cut)));
    // The parser keeps the parents' IDs after that of the tree.
    if (!equalBytes(parser.ids.subarray(length, 2 * length), commits.id(this.commit))) {
      return "other";
    }
    return parser.parentCount === 1 ? "only-parent" : "first-parent";
  }

  /** Finds the stored entry of each path of a set, each folder before what is in it. */
  *#entriesOf(paths: PathSet): Generator<[CarriedPath, StoredPath]> {
    const stack = paths.map((node): [CarriedPath, StoredFolder] => [node, this.#lookup.root]);
    while (stack.length > 0) {
      const [node, folder] = stack.pop()!;
      const stored = this.#lookup.child(folder, node.name);
      if (node.selected) yield [node, stored];
      for (const child of node.children) stack.push([child, stored]);
    }
  }

  /** Gives a path its stored answers. `flags` says which of them are guesses. */
  #record(node: CarriedPath, { lastChange, creation }: StoredPath, flags: number): void {
    const { answers } = this;
    answers.addChange(node, this.#answerAt(lastChange, (flags & UNCERTAIN_LAST_CHANGE) !== 0));
    if (!this.#wantsCreations) return;
    answers.addEnd(node, this.#answerAt(creation, (flags & UNCERTAIN_CREATION) !== 0));
  }

  #answerAt(row: number, shallow: boolean): Answer {
    const key = 2 * row + Number(shallow);
    if (!this.#made.has(key)) {
      const stored = this.#lookup.commit(row);
      this.#made.set(key, { commit: stored.commit, shallow, boundary: false, stored });
    }
    return this.#made.get(key)!;
  }
}
