// Looks for deltas among the objects of a new pack that would otherwise be stored whole. Similar
// objects tend to have one type, one name and nearly one size, so each is tried against the few
// that come before it in that order.
import { equalBytes } from "../../../core/bytes.ts";
import type { Task } from "../../../core/task.ts";
import { applyDelta } from "../delta.ts";
import { DeltaBase } from "./delta_encoder.ts";
import type { PackPlan } from "./plan.ts";

/** A smaller object gains nothing from a delta. */
const MIN_SIZE = 50;

/** Deltas beyond this many bytes in all are made a second time when they are written. */
const KEPT_BYTES = 64 * 2 ** 20;

/** What bounds a search. */
export interface DeltaSettings {
  /** How many objects each is compared with. */
  readonly window: number;
  /** The most bytes that those objects may have together. */
  readonly windowMemory: number;
  /** The longest chain of deltas. */
  readonly depth: number;
  /** Larger objects are never unpacked for the search. */
  readonly maxSize: number;
  /** The hash of a member's path, where that is known. */
  readonly nameHashOf?: (member: number) => number;
}

/** An object that may become a delta, or the base of one. */
interface Candidate {
  readonly member: number;
  readonly type: number;
  readonly nameHash: number;
  readonly size: number;
  /**
   * The number of its old pack if it is whole there, or else -1. Two such objects of one pack are
   * not compared, because that pack's maker has done so.
   */
  readonly triedIn: number;
  depth: number;
  data?: Uint8Array;
  /** Its content, indexed for use as a base. */
  indexed?: DeltaBase;
}

/** The new deltas of a plan. */
export class DeltaSearch {
  readonly #plan: PackPlan;
  readonly #settings: DeltaSettings;
  readonly #kept = new Map<number, Uint8Array>();
  #keptBytes = 0;

  constructor(plan: PackPlan, settings: DeltaSettings) {
    this.#plan = plan;
    this.#settings = settings;
  }

  /** Searches, and enters what it finds in the plan. */
  async run(task: Task): Promise<void> {
    const { window: windowSize, depth } = this.#settings;
    if (windowSize <= 0 || depth <= 0) return;
    const candidates = await this.#listCandidates(task);
    // The most promising bases come first.
    let window: Candidate[] = [];
    task.begin("Searching for deltas", candidates.length);
    while (candidates.length > 0) {
      // Taking it off the list lets its content be freed once it leaves the window.
      const target = candidates.pop()!;
      if (window[0]?.type !== target.type) window = [];
      const base = await this.#findBase(target, window);
      if (target.depth < depth) window.unshift(target);
      if (base !== undefined) {
        window.splice(window.indexOf(base), 1);
        window.unshift(base);
      }
      window = trimWindow(window, this.#settings);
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
  async #listCandidates(task: Task): Promise<Candidate[]> {
    const plan = this.#plan;
    const { cursor } = plan.unpacker;
    const { maxSize, nameHashOf } = this.#settings;
    const { packPositions, sourceNumbers } = plan.members;
    const candidates: Candidate[] = [];
    task.begin("Measuring objects", plan.order.length);
    for (const member of plan.order) {
      if (task.tick()) await task.pause();
      if (plan.bases[member] >= 0) continue;
      const isWhole = plan.sourceOf(member).seek(cursor, packPositions[member]) < 0;
      const object = isWhole ? undefined : plan.unpack(member);
      const type = object?.type ?? cursor.type;
      const size = object?.data.length ?? cursor.size;
      if (size < MIN_SIZE || size > maxSize) continue;
      const triedIn = isWhole ? sourceNumbers[member] : -1;
      const nameHash = nameHashOf?.(member) ?? 0;
      candidates.push({ member, type, nameHash, size, triedIn, depth: 0 });
    }
    return candidates.reverse()
      .sort((a, b) => a.type - b.type || a.nameHash - b.nameHash || a.size - b.size);
  }

  /** Finds the best base for `target` in the window, if any is good enough, and records it. */
  async #findBase(target: Candidate, window: readonly Candidate[]): Promise<Candidate | undefined> {
    const plan = this.#plan;
    const depth = this.#settings.depth - plan.heights[target.member];
    let best: { base: Candidate; delta: Uint8Array } | undefined;
    // A delta's cost is its size for each level of depth that it leaves to later deltas.
    let bestCost = (target.size / 2 - plan.members.ids.idLength) / depth;
    for (const base of window) {
      const levels = depth - base.depth;
      const limit = Math.floor(bestCost * levels);
      const isHopeless = levels <= 0 || target.size - base.size >= limit ||
        target.size < base.size / 32;
      if (isHopeless || (target.triedIn >= 0 && target.triedIn === base.triedIn)) continue;
      base.indexed ??= new DeltaBase(await this.#dataOf(base));
      const delta = base.indexed.deltaTo(await this.#dataOf(target), limit);
      if (delta === undefined || delta.length / levels >= bestCost) continue;
      best = { base, delta };
      bestCost = delta.length / levels;
    }
    if (best !== undefined) this.#accept(target, best.base, best.delta);
    return best?.base;
  }

  /** Enters a delta in the plan, and keeps its bytes if there is room. */
  #accept(target: Candidate, base: Candidate, delta: Uint8Array): void {
    target.depth = base.depth + 1;
    this.#plan.bases[target.member] = base.member;
    this.#plan.isCopied[target.member] = 0;
    if (this.#keptBytes + delta.length > KEPT_BYTES) return;
    const { member, data } = target;
    this.#kept.set(member, this.#checked(member, delta, base.data!, data!).slice());
    this.#keptBytes += delta.length;
  }

  async #dataOf(candidate: Candidate): Promise<Uint8Array> {
    candidate.data ??= (await this.#plan.unpackChecked(candidate.member)).data.slice();
    return candidate.data;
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

/** Keeps as many of the first candidates as the settings allow, and always the very first. */
function trimWindow(candidates: readonly Candidate[], settings: DeltaSettings): Candidate[] {
  const kept: Candidate[] = [];
  let bytes = 0;
  for (const candidate of candidates) {
    bytes += candidate.size;
    if (kept.length >= settings.window || (kept.length > 0 && bytes > settings.windowMemory)) break;
    kept.push(candidate);
  }
  return kept;
}
