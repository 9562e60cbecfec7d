// Finds a base for each of a series of objects, among the few that came before it.
import { withRoom } from "../../../core/columns.ts";
import { DeltaBase } from "./delta_encoder.ts";
import { DeltaWriter } from "./delta_writer.ts";

/** A smaller object gains nothing from a delta. */
export const MIN_DELTA_TARGET = 50;

/** The largest share of an object's size that its delta may have, unless the caller says. */
export const USUAL_MAX_SHARE = 1 / 2;

/** The buffers of a larger object are freed when it leaves the window, and not used again. */
const MAX_REUSED_SIZE = 2 ** 20;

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
  /** A delta of at most this share of its object ends the search. By default none does. */
  readonly goodShare?: number;
}

/** An object that may become a delta, or the base of one. */
export interface Candidate {
  readonly member: number;
  readonly type: number;
  readonly size: number;
  /** The longest chain of deltas that is already on top of it. */
  readonly height: number;
  /**
   * The number of its old pack if it is whole there, or else -1. Two such objects of one pack are
   * not compared, because that pack's maker has done so.
   */
  readonly triedIn: number;
  depth: number;
  /** Its content, once that has been needed. It is valid while the object is in the window. */
  data?: Uint8Array;
  /** The buffer that the window has lent for that. */
  buffer?: Uint8Array;
  /** Its content, indexed for use as a base. */
  indexed?: DeltaBase;
}

/** Gives a member's content, which must stay as it is. It may use an array from `allocate`. */
export type ContentLoader = (member: number, allocate: (size: number) => Uint8Array) => Uint8Array;

/** A delta, and what it builds on. */
export interface FoundDelta {
  readonly base: Candidate;
  readonly delta: Uint8Array;
}

/** The latest objects of a search. Give it similar objects in a row, the largest first. */
export class DeltaWindow {
  readonly #settings: DeltaSettings & { readonly idLength: number };
  readonly #load: ContentLoader;
  /** The most promising bases come first. */
  readonly #bases: Candidate[] = [];
  readonly #writer = new DeltaWriter();
  readonly #spareBuffers: Uint8Array[] = [];
  readonly #spareIndexes: DeltaBase[] = [];

  constructor(settings: DeltaSettings, idLength: number, load: ContentLoader) {
    this.#settings = { ...settings, idLength };
    this.#load = load;
  }

  /** Returns the best delta for an object, if any is good enough, and takes the object in. */
  add(target: Candidate): FoundDelta | undefined {
    const found = this.findDelta(target);
    this.takeIn(target, found?.base);
    return found;
  }

  /** Returns the best delta that has at most `maxShare` of an object's size, if there is one. */
  findDelta(target: Candidate, maxShare: number = USUAL_MAX_SHARE): FoundDelta | undefined {
    const { idLength, goodShare = 0 } = this.#settings;
    const depth = this.#settings.depth - target.height;
    let best: FoundDelta | undefined;
    // A delta's cost is its size for each level of depth that it leaves to later deltas.
    let bestCost = (target.size * maxShare - idLength) / depth;
    for (const base of this.#bases) {
      const levels = depth - base.depth;
      if (levels <= 0) continue;
      const delta = this.#deltaOn(base, target, Math.floor(bestCost * levels));
      if (delta === undefined || delta.length / levels >= bestCost) continue;
      best = { base, delta: delta.slice() };
      bestCost = delta.length / levels;
      if (delta.length <= target.size * goodShare) break;
    }
    return best;
  }

  /** Tells whether an object could be a delta on one in the window, whatever their depths. */
  hasRelativeOf(target: Candidate): boolean {
    const limit = Math.floor(target.size * USUAL_MAX_SHARE);
    return this.#bases.some((base) => this.#deltaOn(base, target, limit) !== undefined);
  }

  /** Puts an object at the front, behind the base that it has been given, and drops the surplus. */
  takeIn(target: Candidate, base?: Candidate): void {
    const bases = this.#bases;
    if (bases[0]?.type !== target.type) this.clear();
    if (base !== undefined) target.depth = base.depth + 1;
    if (target.depth < this.#settings.depth) bases.unshift(target);
    else this.#release(target);
    if (base !== undefined) {
      bases.splice(bases.indexOf(base), 1);
      bases.unshift(base);
    }
    this.#shrinkTo(this.#countFitting());
  }

  clear(): void {
    this.#shrinkTo(0);
  }

  dataOf(candidate: Candidate): Uint8Array {
    candidate.data ??= this.#load(candidate.member, (size) => {
      candidate.buffer = withRoom(this.#spareBuffers.pop() ?? new Uint8Array(size), size);
      return candidate.buffer.subarray(0, size);
    });
    return candidate.data;
  }

  /** Makes a delta of at most `limit` bytes, if the pair is worth trying. It is lent. */
  #deltaOn(base: Candidate, target: Candidate, limit: number): Uint8Array | undefined {
    const isHopeless = base.type !== target.type || target.size - base.size >= limit ||
      target.size < base.size / 32;
    if (isHopeless || (target.triedIn >= 0 && target.triedIn === base.triedIn)) return undefined;
    base.indexed ??= (this.#spareIndexes.pop() ?? new DeltaBase()).index(this.dataOf(base));
    const data = this.dataOf(target);
    if (!base.indexed.resembles(data)) return undefined;
    return base.indexed.deltaTo(data, limit, this.#writer);
  }

  /** Counts the first bases that the settings allow. The very first is always allowed. */
  #countFitting(): number {
    const { window, windowMemory } = this.#settings;
    let count = 0;
    let bytes = 0;
    for (const { size } of this.#bases) {
      bytes += size;
      if (count >= window || (count > 0 && bytes > windowMemory)) break;
      count++;
    }
    return count;
  }

  #shrinkTo(count: number): void {
    while (this.#bases.length > count) this.#release(this.#bases.pop()!);
  }

  /** Takes back the buffers of an object that leaves the window. */
  #release({ size, buffer, indexed }: Candidate): void {
    if (size > MAX_REUSED_SIZE) return;
    if (buffer !== undefined) this.#spareBuffers.push(buffer);
    if (indexed !== undefined) this.#spareIndexes.push(indexed);
  }
}
