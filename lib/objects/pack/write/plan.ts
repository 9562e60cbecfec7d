// Plans a new pack from the entries of old ones. A member is one of the new pack's objects, known
// by its number in `ids`.
import { countUp } from "../../../core/columns.ts";
import type { Task } from "../../../core/task.ts";
import type { GitObject } from "../../object.ts";
import { PackCursor } from "../cursor.ts";
import type { PackEntries } from "../entries.ts";
import { Unpacker } from "../unpacker.ts";
import { requireId } from "./checks.ts";
import type { PackMembers } from "./members.ts";

const CACHE_SIZE = 32 * 2 ** 20;

// What stands for a member's depth before it is visited, and while its bases are.
const UNKNOWN = -1;
const ON_PATH = -2;

/** How each object of a new pack is to be stored. Old entries are copied wherever they can be. */
export class PackPlan {
  /** By member: the member that it is a delta on, or -1. */
  readonly bases: Int32Array;
  /** By member: whether its old entry's compressed data serves as it is. */
  readonly isCopied: Uint8Array;
  /** By member that is not a copied delta: the longest chain of copied deltas on top of it. */
  readonly heights: Int32Array;
  /** By member that is not a copied delta: its type, once that is known. */
  readonly types: Uint8Array;
  /** By member that is not a copied delta: its size, once that is known. */
  readonly sizes: Float64Array;
  readonly #unpacker = new Unpacker(CACHE_SIZE);

  /**
   * Makes a plan that keeps each delta whose base is a member too, unless that would make a cycle
   * or a chain longer than `maxDepth`.
   */
  static async of(members: PackMembers, maxDepth: number, task: Task): Promise<PackPlan> {
    const plan = new PackPlan(members);
    const cursor = new PackCursor();
    task.begin("Reading pack entries", members.ids.size);
    for (let member = 0; member < members.ids.size; member++) {
      plan.#readHeader(member, cursor);
      if (task.tick()) await task.pause();
    }
    plan.#boundChains(maxDepth);
    return plan;
  }

  private constructor(readonly members: PackMembers) {
    const { size } = members.ids;
    this.bases = new Int32Array(size);
    this.isCopied = new Uint8Array(size);
    this.heights = new Int32Array(size);
    this.types = new Uint8Array(size);
    this.sizes = new Float64Array(size);
  }

  sourceOf(member: number): PackEntries {
    return this.members.sources[this.members.sourceNumbers[member]];
  }

  /** Finds the types and sizes of the members that were deltas, and cannot be copied as such. */
  async measureRebuilt(task: Task): Promise<void> {
    const rebuilt = countUp(this.isCopied.length).filter((member) => !this.isCopied[member]);
    task.begin("Measuring objects", rebuilt.length);
    for (const member of rebuilt) {
      this.#unpack(member);
      if (task.tick()) await task.pause();
    }
  }

  /**
   * Returns a member's type and content, lent until the next call. Throws unless they hash to its
   * ID.
   */
  unpackChecked(member: number): GitObject {
    const object = this.#unpack(member);
    const { pack } = this.sourceOf(member);
    requireId(object, this.members.ids.idAt(member), pack, this.#offsetOf(member));
    return object;
  }

  /** Unpacks a member, and notes its type and size. */
  #unpack(member: number): GitObject {
    const object = this.#unpacker.unpack(this.sourceOf(member).pack, this.#offsetOf(member));
    this.types[member] = object.type;
    this.sizes[member] = object.data.length;
    return object;
  }

  #offsetOf(member: number): number {
    return this.sourceOf(member).offsetOf(this.members.packPositions[member]);
  }

  /** Returns the member whose object is at a pack position in another's old pack, or -1. */
  #findInSourceOf(member: number, packPosition: number): number {
    const { ids, sourceNumbers, packPositions } = this.members;
    // This guess is right if all entries in between are members, and saves a lookup by ID.
    const guess = member + packPosition - packPositions[member];
    const isRight = guess >= 0 && guess < ids.size &&
      sourceNumbers[guess] === sourceNumbers[member] && packPositions[guess] === packPosition;
    return isRight ? guess : ids.find(this.sourceOf(member).idOf(packPosition));
  }

  /** Fills in what the header of a member's old entry tells. */
  #readHeader(member: number, cursor: PackCursor): void {
    const source = this.sourceOf(member);
    cursor.seek(source.pack, this.#offsetOf(member));
    const basePosition = source.baseOf(this.members.packPositions[member], cursor);
    const base = basePosition < 0 ? -1 : this.#findInSourceOf(member, basePosition);
    this.bases[member] = base;
    this.isCopied[member] = basePosition < 0 || base >= 0 ? 1 : 0;
    if (basePosition >= 0) return;
    this.types[member] = cursor.type;
    this.sizes[member] = cursor.size;
  }

  /**
   * Makes a member whole wherever its delta would close a cycle or lie too deep, and fills in
   * `heights`. A cycle is not damage: two packs can each store one object as a delta on the other.
   */
  #boundChains(maxDepth: number): void {
    const { bases, heights } = this;
    const path: number[] = [];
    const depths = new Int32Array(bases.length).fill(UNKNOWN);
    const roots = new Int32Array(bases.length);
    for (let start = 0; start < bases.length; start++) {
      for (let member = start; member >= 0 && depths[member] === UNKNOWN; member = bases[member]) {
        depths[member] = ON_PATH;
        path.push(member);
      }
      while (path.length > 0) {
        const member = path.pop()!;
        let base = bases[member];
        if (base >= 0 && (depths[base] === ON_PATH || depths[base] >= maxDepth)) {
          base = -1;
          bases[member] = -1;
          this.isCopied[member] = 0;
        }
        depths[member] = base < 0 ? 0 : depths[base] + 1;
        roots[member] = base < 0 ? member : roots[base];
        heights[roots[member]] = Math.max(heights[roots[member]], depths[member]);
      }
    }
  }
}
