import type { IdSet } from "../../../core/id_set.ts";
import { orderByKey } from "../../../core/sort.ts";
import type { Task } from "../../../core/task.ts";
import { type GitObject, hasId } from "../../object.ts";
import type { PackEntries } from "../entries.ts";
import { Unpacker } from "../unpacker.ts";

const CACHE_SIZE = 64 * 2 ** 20;

/** Stand for a depth while it is worked out. */
const UNKNOWN = -1;
const ON_PATH = -2;

/** The objects of a new pack, numbered in ID order, and the entries that they come from. */
export interface PackMembers {
  readonly ids: IdSet;
  /** The old packs, in the order that their objects are to be stored. */
  readonly sources: readonly PackEntries[];
  /** By member: its pack among `sources`, and its rank there. */
  readonly sourceNumbers: Uint32Array;
  readonly ranks: Uint32Array;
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

  /** Keeps each delta whose base comes along, short of cycles and of chains beyond `maxDepth`. */
  static async of(members: PackMembers, maxDepth: number, task: Task): Promise<PackPlan> {
    const plan = new PackPlan(members);
    const { ids, ranks } = members;
    task.begin("Reading pack entries", ids.size);
    for (const member of plan.order) {
      const source = plan.sourceOf(member);
      const baseRank = source.seek(plan.unpacker.cursor, ranks[member]);
      plan.bases[member] = baseRank < 0 ? -1 : ids.find(source.idOf(baseRank));
      plan.isCopied[member] = baseRank < 0 || plan.bases[member] >= 0 ? 1 : 0;
      if (task.tick()) await task.pause();
    }
    plan.#boundChains(maxDepth);
    return plan;
  }

  private constructor(readonly members: PackMembers) {
    const { ids: { size }, sourceNumbers, ranks } = members;
    const byRank = orderByKey(ranks);
    this.order = orderByKey(byRank.map((member) => sourceNumbers[member])).map((i) => byRank[i]);
    this.bases = new Int32Array(size);
    this.isCopied = new Uint8Array(size);
    this.heights = new Int32Array(size);
  }

  sourceOf(member: number): PackEntries {
    return this.members.sources[this.members.sourceNumbers[member]];
  }

  /** A member's type and content, lent until the next call. */
  unpack(member: number): GitObject {
    const source = this.sourceOf(member);
    return this.unpacker.unpack(source.pack, source.offsetOf(this.members.ranks[member]));
  }

  /** Like `unpack`, and throws unless the object has its ID. No CRC will guard what is made of it. */
  async unpackChecked(member: number): Promise<GitObject> {
    const { ids, ranks } = this.members;
    const source = this.sourceOf(member);
    const object = this.unpack(member);
    if (await hasId(object, ids.idAt(member), source.pack.hash)) return object;
    const reason = `the content of ${ids.hexAt(member)} has another hash`;
    throw source.pack.corrupt(source.offsetOf(ranks[member]), reason, "object-hash");
  }

  /** Two packs can each store one object as a delta on the other, so cycles are not damage. */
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
      for (let member; (member = path.pop()) !== undefined;) {
        let base = bases[member];
        if (base >= 0 && (depths[base] === ON_PATH || depths[base] >= maxDepth)) {
          base = bases[member] = -1;
          this.isCopied[member] = 0;
        }
        depths[member] = base < 0 ? 0 : depths[base] + 1;
        roots[member] = base < 0 ? member : roots[base];
        heights[roots[member]] = Math.max(heights[roots[member]], depths[member]);
      }
    }
  }
}
