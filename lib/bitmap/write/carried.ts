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
import type { LayerCommits } from "./commits.ts";
import { LAST_RANK, type ObjectFacts } from "./object_facts.ts";
import { type Recipe, RecipeMaker } from "./recipes.ts";
import { renumber, SetRenumberer } from "./renumbering.ts";

/** The index that is to get a bitmap. It has one owner. */
export interface NewIndex {
  readonly bitOrder: BitOrder;
  readonly commits: LayerCommits;
}

/** The entries, types and name hashes of old bitmaps, in the terms of a new index. */
export class CarriedBitmap {
  /** By row: the compressed sets of the old entries whose commits are still reachable. */
  readonly reaches = new Map<number, Uint8Array>();
  /** Makes recipes that have those entries as bases. */
  readonly recipeMaker: RecipeMaker;
  readonly #old: BitmapChain;
  readonly #index: NewIndex;
  readonly #newBitOf: Int32Array;
  /** In old bits: the objects of each type. */
  readonly #types: Bits[];
  /** In new bits: the old commits. */
  readonly #oldCommits: Bits;

  /**
   * Reads old bitmaps, whose checksums have been checked. Gives nothing if they are malformed, do
   * not agree with the commits, or reach an object that is gone.
   */
  static *of(old: BitmapChain, index: NewIndex): Steps<CarriedBitmap | undefined> {
    try {
      const carried = new CarriedBitmap(old, index, yield* renumber(old.bitOrder, index.bitOrder));
      const isUsable = carried.#hasOneTypeEach() &&
        (yield* carried.#readEntries()) &&
        (yield* carried.#agreesWithCommits());
      return isUsable ? carried : undefined;
    } catch (error) {
      if (!(error instanceof CorruptFileError)) throw error;
    }
  }

  private constructor(old: BitmapChain, index: NewIndex, newBitOf: Int32Array) {
    this.recipeMaker = new RecipeMaker(index.commits);
    this.#old = old;
    this.#index = index;
    this.#newBitOf = newBitOf;
    this.#types = OBJECT_TYPES.map((type) => old.ofType(type));
    this.#oldCommits = this.#newRenumberer().next(this.#types[COMMIT - 1]);
  }

  /**
   * Picks the commits whose trees must be compared: those that are new to the index, and then the
   * old ones that some recipes need. Tells `facts` of the old objects, at a rank between the two.
   */
  *narrow(
    rows: Uint32Array,
    recipes: Iterable<Recipe>,
    facts: ObjectFacts,
  ): Steps<Uint32Array> {
    const { commits } = this.#index;
    const isNeeded = new Uint8Array(commits.table.ids.size);
    for (const { between } of recipes) {
      for (const row of between) isNeeded[row] = 1;
      yield;
    }
    const isOld = (row: number) => hasBit(this.#oldCommits, commits.bitOf(row));
    const newRows = rows.filter((row) => !isOld(row));
    const oldRows = rows.filter((row) => isNeeded[row] === 1 && isOld(row));
    yield* this.#tell(facts, newRows.length);
    const picked = new Uint32Array(newRows.length + oldRows.length);
    picked.set(newRows);
    picked.set(oldRows, newRows.length);
    return picked;
  }

  /** Tells `facts` the type of each old object, and the name hash of each tree and blob. */
  #tell(facts: ObjectFacts, rank: number): Steps<void> {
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

  #hasOneTypeEach(): boolean {
    const { count } = this.#old.bitOrder;
    const typed = newBits(count);
    for (const bits of this.#types) addAll(typed, bits);
    const marks = this.#types.reduce((sum, bits) => sum + countBits(bits), 0);
    return marks === count && countBits(typed) === count;
  }

  /** Fills `reaches`, and tells whether the new index has all that those entries reach. */
  *#readEntries(): Steps<boolean> {
    const { bitOrder, layers } = this.#old;
    const { commits } = this.#index;
    const renumberer = this.#newRenumberer();
    for (const file of layers) {
      for (const [entry, reach] of resolveAll(file, file.scanEntries(), bitOrder.count)) {
        yield;
        if (entry.position >= bitOrder.count) return false;
        const row = commits.find(bitOrder.idOf(bitOrder.bitOf(entry.position)));
        if (row < 0) continue;
        checkEnd(file, entry.offset, reach, bitOrder.count);
        this.reaches.set(row, encodeEwah(renumberer.next(reach)));
        if (renumberer.goneCount > 0) return false;
      }
    }
    return true;
  }

  /**
   * Tells whether each entry has exactly its commit's ancestors, their root trees, and all that
   * their own entries have. One that Git made under grafts or in a shallow clone does not.
   */
  *#agreesWithCommits(): Steps<boolean> {
    const { bitOrder } = this.#index;
    const stored = newBits(bitOrder.count);
    const least = newBits(bitOrder.count);
    for (const [row, { bases, between }] of yield* this.recipeMaker.add(this.reaches.keys())) {
      applyEwah(this.reaches.get(row)!, 0, stored.fill(0), "or");
      least.fill(0);
      for (const base of bases) applyEwah(this.reaches.get(base)!, 0, least, "or");
      if (!between.every((commit) => this.#addWithRoot(commit, least))) return false;
      if (!addsNoneOf(this.#oldCommits, least, stored)) return false;
      yield;
    }
    return true;
  }

  /** Adds a commit and its root tree to a set, and tells whether both have a bit. */
  #addWithRoot(row: number, bits: Bits): boolean {
    const { bitOrder, commits } = this.#index;
    const { trees, ids } = commits.table;
    const root = bitOrder.find(trees, row * ids.idLength);
    if (root < 0 || commits.bitOf(row) < 0) return false;
    setBit(bits, root);
    setBit(bits, commits.bitOf(row));
    return true;
  }

  #newRenumberer(): SetRenumberer {
    return new SetRenumberer(this.#newBitOf, this.#index.bitOrder.count);
  }
}

/** Tells whether `larger` has all of `smaller`, and beyond that no member of `barred`. */
function addsNoneOf(barred: Bits, smaller: Bits, larger: Bits): boolean {
  for (let i = 0; i < larger.length; i++) {
    if (((smaller[i] ^ larger[i]) & (smaller[i] | barred[i])) !== 0) return false;
  }
  return true;
}
