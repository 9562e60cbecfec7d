import { copyBytes } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { IdSet } from "../core/id_set.ts";
import { CommitParser } from "../objects/commit.ts";
import { COMMIT } from "../objects/object.ts";
import type { ObjectStore } from "../objects/store.ts";

// Where each of the numbers that describe a commit is, and how many there are.
const PARENTS_START = 0;
const PARENT_COUNT = 1;
const DATE_HIGH = 2;
const DATE_LOW = 3;
const FACTS = 4;

/** What the table keeps of a commit besides IDs: its number of parents, and its date in halves. */
export interface CommitFacts {
  readonly parentCount: number;
  readonly dateHigh: number;
  readonly dateLow: number;
}

/**
 * Commits in typed-array columns. A commit gets its row when it is first named, perhaps as a
 * parent, and is filled in later.
 *
 * History queries have another table, in lib/history/query/commits.ts. This one is loaded in bulk
 * from the objects, and trusts no index, since it serves to write and verify them. That one reads
 * only what a walk comes to, from the commit-graph where it can, and applies grafts.
 */
export class CommitTable {
  readonly ids: IdSet;
  /** The trees' IDs back to back, by row. Adding a row may replace the array. */
  trees: Uint8Array = new Uint8Array(0);
  #facts: Uint32Array = new Uint32Array(0);
  /** Lists of parents' rows. Slot 0 is unused, so that 0 can mean "not loaded". */
  #parents: Uint32Array = new Uint32Array(0);
  #parentsUsed = 1;
  readonly #parser: CommitParser;

  constructor(readonly store: ObjectStore) {
    this.ids = new IdSet(store.idLength);
    this.#parser = new CommitParser(store.idLength);
  }

  /** The row of the ID at `id[at]`, which is added if it is new. */
  rowOf(id: Uint8Array, at = 0): number {
    const known = this.ids.size;
    const row = this.ids.add(id, at);
    if (row * FACTS >= this.#facts.length) this.reserve(row + 1);
    // This changes nothing, but touches a new page by writing, which is cheaper: see `prefaulted`.
    if (row === known) this.#facts[row * FACTS + PARENTS_START] = 0;
    return row;
  }

  /** Makes room for a number of rows. Room that stays unused costs next to no memory. */
  reserve(rows: number): void {
    this.ids.reserve(rows);
    this.#facts = withRoom(this.#facts, rows * FACTS);
    this.trees = withRoom(this.trees, this.#facts.length / FACTS * this.ids.idLength);
    this.#parents = withRoom(this.#parents, 2 * rows);
  }

  /** Tells whether a row has been filled in. */
  isLoaded(row: number): boolean {
    return this.#facts[row * FACTS + PARENTS_START] !== 0;
  }

  parentCount(row: number): number {
    return this.#facts[row * FACTS + PARENT_COUNT];
  }

  /** The row of a commit's parent, counting from 0. */
  parent(row: number, nth: number): number {
    return this.#parents[this.#facts[row * FACTS + PARENTS_START] + nth];
  }

  /** The high half of a commit's 64-bit date. */
  dateHigh(row: number): number {
    return this.#facts[row * FACTS + DATE_HIGH];
  }

  /** The low half of a commit's 64-bit date. */
  dateLow(row: number): number {
    return this.#facts[row * FACTS + DATE_LOW];
  }

  /** Fills in a row. Its tree's ID starts at `ids[at]`, and its parents' IDs follow that. */
  define(row: number, ids: Uint8Array, at: number, commit: CommitFacts): void {
    const { idLength } = this.ids;
    const first = this.#parentsUsed;
    this.#parentsUsed += commit.parentCount;
    if (this.#parentsUsed > this.#parents.length) {
      this.#parents = withRoom(this.#parents, this.#parentsUsed);
    }
    for (let nth = 0; nth < commit.parentCount; nth++) {
      // In two steps, because adding a row may replace the array.
      const parent = this.rowOf(ids, at + (nth + 1) * idLength);
      this.#parents[first + nth] = parent;
    }
    copyBytes(ids, at, this.trees, row * idLength, idLength);
    const facts = this.#facts;
    facts[row * FACTS + PARENTS_START] = first;
    facts[row * FACTS + PARENT_COUNT] = commit.parentCount;
    facts[row * FACTS + DATE_HIGH] = commit.dateHigh;
    facts[row * FACTS + DATE_LOW] = commit.dateLow;
  }

  /** Fills in a row from the commit's object. */
  load(row: number): void {
    const id = this.ids.idAt(row);
    try {
      this.#parser.parse(this.store.readAs(COMMIT, id));
    } catch (error) {
      throw this.store.locate(error, id);
    }
    this.define(row, this.#parser.ids, 0, this.#parser);
  }
}
