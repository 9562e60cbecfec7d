// Plans a new pack from the entries of old ones. A member is one of the new pack's objects, known
// by its number in `ids`.
import type { IdSet } from "../../../core/id_set.ts";
import { orderByKey } from "../../../core/sort.ts";
import type { Steps } from "../../../core/steps.ts";
import type { Task } from "../../../core/task.ts";
import type { GitObject } from "../../object.ts";
import { hasIdSync } from "../../object_id.ts";
import type { PackEntries } from "../entries.ts";
import { Unpacker } from "../unpacker.ts";

const CACHE_SIZE = 64 * 2 ** 20;

// What stands for a member's depth before it is visited, and while its bases are.
const UNKNOWN = -1;
const ON_PATH = -2;

/** The objects of a new pack, and the entries that they come from. */
export interface PackMembers {
  readonly ids: IdSet;
  /** The old packs, in the order that their objects are to be stored. */
  readonly sources: readonly PackEntries[];
  /** By member: the index of its old pack in `sources`. */
  readonly sourceNumbers: Uint32Array;
  /** By member: its pack position in that pack. */
  readonly packPositions: Uint32Array;
}

/** How each object of a new pack is to be stored. Old entries are copied wherever they can be. */
export class PackPlan {
  /** The members in the order of their old entries. */
  readonly order: Uint32Array;
  /** By member: the member that it is a delta on, or -1. */
  readonly bases: Int32Array;
  /** By member: whether its old entry's compressed data serves as it is. */
  readonly isCopied: Uint8Array;
  /** By member that is not a copied delta: the longest chain of copied deltas on top of it. */
  readonly heights: Int32Array;
  readonly unpacker: Unpacker = new Unpacker(CACHE_SIZE);

  /**
   * Makes a plan that keeps each delta whose base is a member too, unless that would make a cycle
   * or a chain longer than `maxDepth`.
   */
  static async of(members: PackMembers, maxDepth: number, task: Task): Promise<PackPlan> {
    const plan = new PackPlan(members, await task.run(inStoredOrder(members)));
    const { ids, packPositions } = members;
    task.begin("Reading pack entries", ids.size);
    for (const member of plan.order) {
      const source = plan.sourceOf(member);
      const basePosition = source.seek(plan.unpacker.cursor, packPositions[member]);
      plan.bases[member] = basePosition < 0 ? -1 : ids.find(source.idOf(basePosition));
      plan.isCopied[member] = basePosition < 0 || plan.bases[member] >= 0 ? 1 : 0;
      if (task.tick()) await task.pause();
    }
    plan.#boundChains(maxDepth);
    return plan;
  }

  private constructor(readonly members: PackMembers, order: Uint32Array) {
    const { size } = members.ids;
    this.order = order;
    this.bases = new Int32Array(size);
    this.isCopied = new Uint8Array(size);
    this.heights = new Int32Array(size);
  }

  sourceOf(member: number): PackEntries {
    return this.members.sources[this.members.sourceNumbers[member]];
  }

  /** Returns a member's type and content, lent until the next call. */
  unpack(member: number): GitObject {
    const source = this.sourceOf(member);
    return this.unpacker.unpack(source.pack, source.offsetOf(this.members.packPositions[member]));
  }

  /**
   * Like `unpack`, but throws unless the content hashes to the member's ID. It is for content that
   * is encoded anew, which the old entry's CRC-32 no longer guards.
   */
  unpackChecked(member: number): GitObject {
    const { ids, packPositions } = this.members;
    const source = this.sourceOf(member);
    const object = this.unpack(member);
    if (hasIdSync(object, ids.idAt(member), source.pack.hash)) return object;
    const reason = `the content of ${ids.hexAt(member)} has another hash`;
    throw source.pack.corrupt(source.offsetOf(packPositions[member]), reason, "object-hash");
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
    for (const start of this.order) {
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

/** Sorts the members by their old packs, and those of one pack by their entries. */
function* inStoredOrder({ sourceNumbers, packPositions }: PackMembers): Steps<Uint32Array> {
  const byPackPosition = yield* orderByKey(packPositions);
  // The sort is stable, so each pack's members stay in pack order.
  const bySource = yield* orderByKey(byPackPosition.map((member) => sourceNumbers[member]));
  return bySource.map((i) => byPackPosition[i]);
}
