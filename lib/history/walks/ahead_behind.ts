// Counts how far many tips are from one base, in a single walk from children to parents. Each
// commit gets the set of tips that reach it. A line of commits shares one set, counted once.
import { Heap } from "../../core/heap.ts";
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";
import { BitTally } from "./bit_tally.ts";
import { Generations } from "./generations.ts";
import { Marks } from "./marks.ts";

/** How far a commit is from a base. */
export interface Divergence {
  readonly ahead: number;
  readonly behind: number;
  readonly shallow: boolean;
}

/** Some tips, one bit each. The base is bit 0. */
interface TipSet {
  readonly bits: Int32Array;
  /** Whether it has them all, so that its commits and their ancestors count for none. */
  isFull: boolean;
  /** How many waiting commits have this set. */
  users: number;
  /** How many visited commits had this set. */
  weight: number;
}

/** Compares each of some loaded commits with a base, and returns the results by commit. */
export async function measureDivergence(
  commits: Commits,
  base: number,
  tips: readonly number[],
  task: Task,
): Promise<Map<number, Divergence>> {
  const starts = [...new Set([base, ...tips])];
  const generations = new Generations(commits);
  await generations.extendTo(starts, task);
  const walk = new DivergenceWalk(commits, generations, starts.length);
  for (const [bit, commit] of starts.entries()) {
    walk.start(commit, bit);
    if (task.tick(0)) await task.pause();
  }
  while (walk.step()) if (task.tick()) await task.pause();
  const results = new Map<number, Divergence>();
  for (const tip of tips) {
    results.set(tip, walk.resultOf(tip));
    if (task.tick(0)) await task.pause();
  }
  return results;
}

/** Visits commits by falling generation, until every tip reaches all the waiting ones. */
class DivergenceWalk {
  readonly #commits: Commits;
  readonly #generations: Generations;
  readonly #queue = new Heap();
  /** The bit, plus one, of each commit that is a tip. */
  readonly #bitOf = new Marks();
  /** The set of each waiting commit. */
  readonly #waiting = new Map<number, TipSet>();
  /** How many of those sets are not full. */
  #open = 0;
  /** Sets that are no longer in use, kept so that the walk allocates little. */
  readonly #spare: TipSet[] = [];
  readonly #empty: TipSet;
  readonly #ahead: BitTally;
  readonly #behind: BitTally;
  /** Counts the cut commits that only one of a tip and the base reaches. */
  readonly #cuts: BitTally;

  constructor(commits: Commits, generations: Generations, tipCount: number) {
    // The bits beyond the last tip are always set, so that a full set is all ones.
    const words = (tipCount >> 5) + 1;
    const bits = new Int32Array(words);
    bits[words - 1] = -1 << (tipCount & 31);
    this.#commits = commits;
    this.#generations = generations;
    this.#empty = { bits, isFull: false, users: 1, weight: 0 };
    this.#ahead = new BitTally(words);
    this.#behind = new BitTally(words);
    this.#cuts = new BitTally(words);
  }

  /** Adds a tip, before the first step. */
  start(commit: number, bit: number): void {
    this.#bitOf.set(commit, bit + 1);
    this.#pass(this.#empty, commit);
  }

  /** Visits one commit, unless the walk is over. */
  step(): boolean {
    if (this.#open === 0) return false;
    const commits = this.#commits;
    const commit = commits.load(this.#queue.pop());
    let set = this.#waiting.get(commit)!;
    this.#waiting.delete(commit);
    if (!set.isFull) this.#open--;

    // A tip's own bit is added only now, so that thousands of waiting tips share the empty set.
    if (this.#bitOf.get(commit) !== 0) set = this.#withBit(set, this.#bitOf.get(commit) - 1);
    set.weight++;
    if (commits.isCut(commit)) this.#cuts.add(set.bits, hasBase(set), 1);

    for (let i = 0; i < commits.parentCount(commit); i++) {
      this.#pass(set, commits.parent(commit, i));
    }
    this.#release(set);
    return true;
  }

  resultOf(tip: number): Divergence {
    const bit = this.#bitOf.get(tip) - 1;
    const shallow = this.#cuts.count(bit) > 0;
    return { ahead: this.#ahead.count(bit), behind: this.#behind.count(bit), shallow };
  }

  /** Records that the tips of a set reach a commit. */
  #pass(set: TipSet, commit: number): void {
    const old = this.#waiting.get(commit);
    const joined = old === undefined ? set : this.#join(old, set);
    if (joined === old) return;
    joined.users++;
    this.#waiting.set(commit, joined);
    if (!joined.isFull) this.#open++;
    if (old === undefined) return this.#queue.push(commit, this.#generations.of(commit));
    if (!old.isFull) this.#open--;
    this.#release(old);
  }

  /** Returns the union of two sets, which is one of the two if it holds the other. */
  #join(a: TipSet, b: TipSet): TipSet {
    if (a === b) return a;
    const union = this.#allocate();
    const { bits } = union;
    const aBits = a.bits;
    const bBits = b.bits;
    let beyondA = 0;
    let beyondB = 0;
    let common = -1;
    for (let word = 0; word < bits.length; word++) {
      bits[word] = aBits[word] | bBits[word];
      const both = bits[word];
      beyondA |= both ^ aBits[word];
      beyondB |= both ^ bBits[word];
      common &= both;
    }
    union.isFull = common === -1;
    if (beyondA !== 0 && beyondB !== 0) return union;
    this.#spare.push(union);
    return beyondA === 0 ? a : b;
  }

  /** Releases a set, and returns one with another bit in its place. */
  #withBit(set: TipSet, bit: number): TipSet {
    const larger = this.#allocate();
    larger.bits.set(set.bits);
    larger.bits[bit >> 5] |= 1 << (bit & 31);
    larger.isFull = larger.bits.every((word) => word === -1);
    larger.users++;
    this.#release(set);
    return larger;
  }

  #allocate(): TipSet {
    return this.#spare.pop() ??
      { bits: new Int32Array(this.#empty.bits.length), isFull: false, users: 0, weight: 0 };
  }

  /**
   * Ends one use of a set. After the last, its commits are counted and the set is kept for reuse.
   */
  #release(set: TipSet): void {
    set.users--;
    if (set.users > 0) return;
    if (hasBase(set)) this.#behind.add(set.bits, true, set.weight);
    else this.#ahead.add(set.bits, false, set.weight);
    set.weight = 0;
    this.#spare.push(set);
  }
}

function hasBase({ bits }: TipSet): boolean {
  return (bits[0] & 1) === 1;
}
