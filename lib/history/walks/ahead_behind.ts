// Counts how far many tips are from one base, in a single walk from children to parents. Each
// commit gets the set of tips that reach it. A line of commits shares one set, counted once.
import { Heap } from "../../core/heap.ts";
import type { Task } from "../../core/task.ts";
import type { Commits } from "../query/commits.ts";
import { Marks } from "./commit_queue.ts";
import { Ranks } from "./generations.ts";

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
  /** The waiting commits that have it. */
  users: number;
  /** The visited commits that had it. */
  weight: number;
}

/** Compares each of some loaded commits with a base. */
export async function measureDivergence(
  commits: Commits,
  base: number,
  tips: readonly number[],
  task: Task,
): Promise<Divergence[]> {
  const starts = [...new Set([base, ...tips])];
  const ranks = new Ranks(commits);
  await ranks.extendTo(starts, task);
  const walk = new DivergenceWalk(commits, ranks, starts);
  while (walk.step()) if (task.tick()) await task.pause();
  return tips.map((tip) => walk.resultOf(tip));
}

class DivergenceWalk {
  readonly #commits: Commits;
  readonly #queue: Heap;
  /** The bit, plus one, of each commit that is a tip. */
  readonly #bitOf = new Marks();
  /** The set of each waiting commit. */
  readonly #waiting = new Map<number, TipSet>();
  /** How many of those sets are not full. */
  #open = 0;
  readonly #spare: TipSet[] = [];
  readonly #empty: TipSet;
  readonly #ahead: BitTally;
  readonly #behind: BitTally;
  readonly #cuts: BitTally;

  constructor(commits: Commits, ranks: Ranks, starts: readonly number[]) {
    // The bits beyond the last tip are always set, so that a full set is all ones.
    const words = (starts.length >> 5) + 1;
    const bits = new Int32Array(words);
    bits[words - 1] = -1 << (starts.length & 31);
    this.#commits = commits;
    this.#queue = new Heap((a, b) => ranks.of(a) > ranks.of(b));
    this.#empty = { bits, isFull: false, users: 1, weight: 0 };
    [this.#ahead, this.#behind, this.#cuts] = [0, 1, 2].map(() => new BitTally(words));
    starts.forEach((commit, bit) => {
      this.#bitOf.set(commit, bit + 1);
      this.#pass(this.#empty, commit);
    });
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
    if (old === undefined) return this.#queue.push(commit);
    if (!old.isFull) this.#open--;
    this.#release(old);
  }

  /** The union, which is one of the two if that will do. */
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

  /** Trades a use of a set for a use of one with another bit. */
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

  #release(set: TipSet): void {
    if (--set.users > 0) return;
    if (hasBase(set)) this.#behind.add(set.bits, true, set.weight);
    else this.#ahead.add(set.bits, false, set.weight);
    set.weight = 0;
    this.#spare.push(set);
  }
}

function hasBase({ bits }: TipSet): boolean {
  return (bits[0] & 1) === 1;
}

/**
 * A counter for each bit of a bit set. The counters are stored by binary digit, one plane of words
 * for each, so that a single addition serves 32 of them.
 */
export class BitTally {
  readonly #words: number;
  readonly #planes: Int32Array;

  constructor(words: number) {
    this.#words = words;
    this.#planes = new Int32Array(32 * words);
  }

  /** Adds `amount` to the counter of each bit that is set, or with `invert`, that is not. */
  add(bits: Int32Array, invert: boolean, amount: number): void {
    const planes = this.#planes;
    const words = this.#words;
    const flip = invert ? -1 : 0;
    for (let digit = 0; amount >> digit !== 0; digit++) {
      if ((amount >> digit & 1) === 0) continue;
      for (let word = 0; word < words; word++) {
        for (let carry = bits[word] ^ flip, at = 32 * word + digit; carry !== 0; at++) {
          const old = planes[at];
          planes[at] = old ^ carry;
          carry &= old;
        }
      }
    }
  }

  count(bit: number): number {
    let count = 0;
    for (let digit = 0; digit < 31; digit++) {
      count |= (this.#planes[(bit & ~31) + digit] >>> (bit & 31) & 1) << digit;
    }
    return count;
  }
}
