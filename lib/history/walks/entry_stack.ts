import { copyBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import type { ObjectType } from "../../objects/object.ts";

// The fields of an entry, and their number.
const TYPE = 0;
const DEPTH = 1;
const HAS_BEFORE = 2;
const NAME_START = 3;
const NAME_END = 4;
const FIELDS = 5;

/**
 * The tree entries that wait their turn in a depth-first walk, in columns. An entry is a number,
 * which after `pop` stays valid until the next `push`.
 */
export class EntryStack {
  /** For each entry, its ID and then that of its other version. A push may replace the array. */
  ids: Uint8Array = new Uint8Array(0);
  size = 0;
  readonly #idLength: number;
  #fields: Int32Array = new Int32Array(0);
  #names: Uint8Array = new Uint8Array(0);
  /** The entries that wait, from the bottom up. */
  #order: Int32Array = new Int32Array(0);
  /** The entries made since the stack was last empty, and the bytes of their names. */
  #made = 0;
  #namesLength = 0;

  constructor(idLength: number) {
    this.#idLength = idLength;
  }

  /** Pushes an object that lies `depth` levels below the root. */
  push(id: Uint8Array, at: number, type: ObjectType, depth: number): void {
    if (this.size === 0) {
      this.#made = 0;
      this.#namesLength = 0;
    }
    const entry = this.#made;
    this.#made++;
    if (this.#made > this.#order.length) this.#grow();
    this.#order[this.size] = entry;
    this.size++;
    copyBytes(id, at, this.ids, this.idAt(entry), this.#idLength);
    const fields = this.#fields;
    fields[entry * FIELDS + TYPE] = type;
    fields[entry * FIELDS + DEPTH] = depth;
    fields[entry * FIELDS + HAS_BEFORE] = 0;
    fields[entry * FIELDS + NAME_START] = 0;
    fields[entry * FIELDS + NAME_END] = 0;
  }

  /** Gives the tree that was last pushed another version to be compared with. */
  setBefore(id: Uint8Array, at: number): void {
    const entry = this.#made - 1;
    this.#fields[entry * FIELDS + HAS_BEFORE] = 1;
    copyBytes(id, at, this.ids, this.beforeAt(entry), this.#idLength);
  }

  /** Names the entry that was last pushed. */
  setName(bytes: Uint8Array, start: number, end: number): void {
    const entry = this.#made - 1;
    const at = this.#namesLength;
    this.#namesLength += end - start;
    this.#names = withRoom(this.#names, this.#namesLength);
    copyBytes(bytes, start, this.#names, at, end - start);
    this.#fields[entry * FIELDS + NAME_START] = at;
    this.#fields[entry * FIELDS + NAME_END] = this.#namesLength;
  }

  /** Turns the entries above the first `start` upside down. */
  reverseFrom(start: number): void {
    if (this.size - start > 1) this.#order.subarray(start, this.size).reverse();
  }

  pop(): number {
    this.size--;
    return this.#order[this.size];
  }

  /** Where an entry's ID starts in `ids`. */
  idAt(entry: number): number {
    return 2 * entry * this.#idLength;
  }

  /** Where the ID of an entry's other version starts in `ids`, or -1. */
  beforeAt(entry: number): number {
    return this.#fields[entry * FIELDS + HAS_BEFORE] ? this.idAt(entry) + this.#idLength : -1;
  }

  type(entry: number): number {
    return this.#fields[entry * FIELDS + TYPE];
  }

  depth(entry: number): number {
    return this.#fields[entry * FIELDS + DEPTH];
  }

  /** A view of an entry's name, which is empty unless it was set. */
  name(entry: number): Uint8Array {
    const fields = this.#fields;
    return this.#names.subarray(
      fields[entry * FIELDS + NAME_START],
      fields[entry * FIELDS + NAME_END],
    );
  }

  #grow(): void {
    this.#order = withRoom(this.#order, this.#made);
    this.#fields = withRoom(this.#fields, this.#order.length * FIELDS);
    this.ids = withRoom(this.ids, this.idAt(this.#order.length));
  }
}
