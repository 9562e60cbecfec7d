// Takes over what the bitmap of an old index knows, so that few trees are left to compare. It is
// all or nothing: a bitmap that is wrong in one place is not believed in any other.
import { CorruptFileError } from "../../core/errors.ts";
import { inRanges, type Steps } from "../../core/steps.ts";
import { BLOB, COMMIT, TAG, TREE } from "../../objects/object.ts";
import type { BitOrder } from "../bit_order.ts";
import { addAll, type Bits, countBits, hasBit, newBits, setBit } from "../bits.ts";
import { type BitmapChain, checkEnd, resolveAll } from "../chain.ts";
import { applyEwah, encodeEwah } from "../ewah.ts";
import { OBJECT_TYPES } from "../format.ts";
import type { Reaches } from "./builder.ts";
import type { CarryPlan } from "./carry_plan.ts";
import type { LayerCommits } from "./commits.ts";
import { LAST_RANK, type ObjectFacts } from "./object_facts.ts";
import { renumber, SetRenumberer } from "./renumbering.ts";

/** Looking up the trees of this many commits takes about a millisecond. */
const COMMITS_PER_STEP = 1024;

/** The index that is to get a bitmap. It has one owner. */
export interface NewIndex {
  readonly bitOrder: BitOrder;
  readonly commits: LayerCommits;
  readonly facts: ObjectFacts;
}

/** Says that old bitmaps cannot be built on. */
export class UnfitBitmapError extends Error {}

/**
 * Carries out a plan for old bitmaps whose checksums have been checked. Returns their sets in new
 * bits, and tells the index's `facts` of their objects. Throws an {@linkcode UnfitBitmapError} first
 * if they are malformed, do not agree with the commits, or reach an object that is gone.
 */
export function* carry(old: BitmapChain, plan: CarryPlan, index: NewIndex): Steps<Reaches> {
  try {
    const carrier = new Carrier(old, index, yield* renumber(old.bitOrder, index.bitOrder));
    carrier.checkTypes();
    const reaches = yield* carrier.readEntries(plan.rows);
    yield* carrier.checkAgainstCommits(reaches, plan.oldRecipes);
    // A path in a new commit outranks the old name hash, and one in an old commit does not.
    yield* carrier.tellFacts(plan.newCount);
    return reaches;
  } catch (error) {
    throw error instanceof CorruptFileError ? new UnfitBitmapError(error.message) : error;
  }
}

/** Puts the entries, types and name hashes of old bitmaps in the terms of a new index. */
class Carrier {
  readonly #old: BitmapChain;
  readonly #index: NewIndex;
  readonly #newBitOf: Int32Array;
  /** In old bits: the objects of each type. */
  readonly #types: Bits[];

  constructor(old: BitmapChain, index: NewIndex, newBitOf: Int32Array) {
    this.#old = old;
    this.#index = index;
    this.#newBitOf = newBitOf;
    this.#types = OBJECT_TYPES.map((type) => old.ofType(type));
  }

  checkTypes(): void {
    const { count } = this.#old.bitOrder;
    const typed = newBits(count);
    for (const bits of this.#types) addAll(typed, bits);
    const marks = this.#types.reduce((sum, bits) => sum + countBits(bits), 0);
    requireThat(marks === count && countBits(typed) === count, "each object has one type");
  }

  /** Renumbers the entries at some positions. */
  *readEntries(rows: CarryPlan["rows"]): Steps<Reaches> {
    const { bitOrder, layers } = this.#old;
    const reaches = new Map<number, Uint8Array>();
    const renumberer = this.#newRenumberer();
    for (const file of layers) {
      for (const [entry, reach] of resolveAll(file, file.scanEntries(), bitOrder.count)) {
        yield;
        requireThat(entry.position < bitOrder.count, "each entry is for an object");
        const row = rows.get(entry.position);
        if (row === undefined) continue;
        checkEnd(file, entry.offset, reach, bitOrder.count);
        reaches.set(row, encodeEwah(renumberer.next(reach)));
        requireThat(renumberer.goneCount === 0, "the new index has all that an entry reaches");
      }
    }
    requireThat(reaches.size === rows.size, "the lookup table lists the entries");
    return reaches;
  }

  /**
   * Checks that each entry has exactly its commit's ancestors, their root trees, and all that their
   * own entries have. One that Git made under grafts or in a shallow clone does not.
   */
  *checkAgainstCommits(reaches: Reaches, recipes: CarryPlan["oldRecipes"]): Steps<void> {
    const { count } = this.#index.bitOrder;
    const oldCommits = this.#newRenumberer().next(this.#types[COMMIT - 1]);
    const stored = newBits(count);
    const least = newBits(count);
    for (const [row, { bases, between }] of recipes) {
      applyEwah(reaches.get(row)!, 0, stored.fill(0), "or");
      least.fill(0);
      for (const base of bases) applyEwah(reaches.get(base)!, 0, least, "or");
      for (let nth = 0; nth < between.length; nth++) {
        this.#addWithRoot(between[nth], least);
        if (nth % COMMITS_PER_STEP === 0) yield;
      }
      requireThat(addsNoneOf(oldCommits, least, stored), "each entry agrees with the commits");
    }
  }

  /** Tells the type of each old object, and at some rank the name hash of each tree and blob. */
  tellFacts(rank: number): Steps<void> {
    const { facts } = this.#index;
    const [commits, trees, blobs] = this.#types;
    return inRanges(this.#newBitOf.length, (start, end) => {
      for (let bit = start; bit < end; bit++) {
        const isTree = hasBit(trees, bit);
        if (isTree || hasBit(blobs, bit)) {
          const hash = this.#old.nameHashOf(bit);
          // An object that nothing reached, or that Git added, has no hash yet.
          facts.learn(this.#newBitOf[bit], isTree ? TREE : BLOB, hash, hash ? rank : LAST_RANK);
        } else {
          facts.learn(this.#newBitOf[bit], hasBit(commits, bit) ? COMMIT : TAG, 0, LAST_RANK);
        }
      }
    });
  }

  /** Adds a commit and its root tree to a set. */
  #addWithRoot(row: number, bits: Bits): void {
    const { bitOrder, commits } = this.#index;
    const { trees, ids } = commits.table;
    const root = bitOrder.find(trees, row * ids.idLength);
    requireThat(root >= 0 && commits.bitOf(row) >= 0, "the index has each commit and its tree");
    setBit(bits, root);
    setBit(bits, commits.bitOf(row));
  }

  #newRenumberer(): SetRenumberer {
    return new SetRenumberer(this.#newBitOf, this.#index.bitOrder.count);
  }
}

function requireThat(holds: boolean, claim: string): void {
  if (!holds) throw new UnfitBitmapError(`It is not true that ${claim}`);
}

/** Tells whether `larger` has all of `smaller`, and beyond that no member of `barred`. */
function addsNoneOf(barred: Bits, smaller: Bits, larger: Bits): boolean {
  for (let i = 0; i < larger.length; i++) {
    if (((smaller[i] ^ larger[i]) & (smaller[i] | barred[i])) !== 0) return false;
  }
  return true;
}
