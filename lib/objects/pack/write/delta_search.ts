// Looks for deltas among the objects of a new pack that would otherwise be stored whole. Similar
// objects tend to have one type, one name and nearly one size, so each is tried against the few
// that come before it in that order.
import { equalBytes } from "../../../core/bytes.ts";
import type { Task } from "../../../core/task.ts";
import { applyDelta } from "../delta.ts";
import { DeltaBase } from "./delta_encoder.ts";
import {
  type Candidate,
  type DeltaSettings,
  DeltaWindow,
  type FoundDelta,
  MIN_DELTA_TARGET,
} from "./delta_window.ts";
import type { PackPlan } from "./plan.ts";

/** Deltas beyond this many bytes in all are made a second time when they are written. */
const KEPT_BYTES = 64 * 2 ** 20;

/** What bounds and guides a search. */
export interface SearchSettings extends DeltaSettings {
  /** The hash of a member's path, where that is known. */
  readonly nameHashOf?: (member: number) => number;
}

/** A candidate with the key by which it is sorted. */
type NamedCandidate = Candidate & { readonly nameHash: number };

/** The new deltas of a plan. */
export class DeltaSearch {
  readonly #plan: PackPlan;
  readonly #settings: SearchSettings;
  readonly #kept = new Map<number, Uint8Array>();
  #keptBytes = 0;

  constructor(plan: PackPlan, settings: SearchSettings) {
    this.#plan = plan;
    this.#settings = settings;
  }

  /** Searches, and enters what it finds in the plan. */
  async run(task: Task): Promise<void> {
    const plan = this.#plan;
    const settings = this.#settings;
    if (settings.window <= 0 || settings.depth <= 0) return;
    const candidates = await this.#listCandidates(task);
    const load = (member: number) => plan.unpackChecked(member).data.slice();
    const window = new DeltaWindow(settings, plan.members.ids.idLength, load);
    task.begin("Searching for deltas", candidates.length);
    while (candidates.length > 0) {
      // Taking it off the list lets its content be freed once it leaves the window.
      const target = candidates.pop()!;
      const found = window.add(target);
      if (found !== undefined) this.#accept(target, found);
      if (task.tick()) await task.pause();
    }
  }

  /** Returns the delta of a member that the search gave a base. */
  deltaOf(member: number): Uint8Array {
    const plan = this.#plan;
    const kept = this.#kept.get(member);
    if (kept !== undefined) return kept;
    const base = new DeltaBase(plan.unpack(plan.bases[member]).data.slice());
    const target = plan.unpack(member).data;
    return this.#checked(member, base.deltaTo(target, Infinity)!, base.bytes, target);
  }

  /** Lists the objects to compare, in reverse, so that the first can be popped. */
  async #listCandidates(task: Task): Promise<NamedCandidate[]> {
    const plan = this.#plan;
    const { cursor } = plan.unpacker;
    const { maxSize, nameHashOf } = this.#settings;
    const { packPositions, sourceNumbers } = plan.members;
    const candidates: NamedCandidate[] = [];
    task.begin("Measuring objects", plan.order.length);
    for (const member of plan.order) {
      if (task.tick()) await task.pause();
      if (plan.bases[member] >= 0) continue;
      const isWhole = plan.sourceOf(member).seek(cursor, packPositions[member]) < 0;
      const object = isWhole ? undefined : plan.unpack(member);
      const type = object?.type ?? cursor.type;
      const size = object?.data.length ?? cursor.size;
      if (size < MIN_DELTA_TARGET || size > maxSize) continue;
      const triedIn = isWhole ? sourceNumbers[member] : -1;
      const nameHash = nameHashOf?.(member) ?? 0;
      const height = plan.heights[member];
      candidates.push({ member, type, nameHash, size, height, triedIn, depth: 0 });
    }
    return candidates.reverse()
      .sort((a, b) => a.type - b.type || a.nameHash - b.nameHash || a.size - b.size);
  }

  /** Enters a delta in the plan, and keeps its bytes if there is room. */
  #accept(target: Candidate, { base, delta }: FoundDelta): void {
    this.#plan.bases[target.member] = base.member;
    this.#plan.isCopied[target.member] = 0;
    if (this.#keptBytes + delta.length > KEPT_BYTES) return;
    const { member, data } = target;
    this.#kept.set(member, this.#checked(member, delta, base.data!, data!));
    this.#keptBytes += delta.length;
  }

  /**
   * Returns a new delta after trying it out, since the old packs will be deleted on its strength.
   */
  #checked(member: number, delta: Uint8Array, base: Uint8Array, target: Uint8Array): Uint8Array {
    const result = new Uint8Array(target.length);
    applyDelta(base, delta, result);
    if (equalBytes(result, target)) return delta;
    const id = this.#plan.members.ids.hexAt(member);
    throw new Error(`Cannot write a delta for object ${id}: it does not reproduce the object`);
  }
}
