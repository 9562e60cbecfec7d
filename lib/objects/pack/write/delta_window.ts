// Finds a base for each of a series of objects, among the few that came before it.
import { DeltaBase } from "./delta_encoder.ts";

/** A smaller object gains nothing from a delta. */
export const MIN_DELTA_TARGET = 50;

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
  data?: Uint8Array;
  /** Its content, indexed for use as a base. */
  indexed?: DeltaBase;
}

/** A delta, and what it builds on. */
export interface FoundDelta {
  readonly base: Candidate;
  readonly delta: Uint8Array;
}

/** The latest objects of a search. Give it similar objects in a row, the largest first. */
export class DeltaWindow {
  readonly #settings: DeltaSettings & { readonly idLength: number };
  readonly #load: (member: number) => Uint8Array;
  /** The most promising bases come first. */
  #bases: Candidate[] = [];

  /** `load` gives a member's content, which must stay as it is. */
  constructor(settings: DeltaSettings, idLength: number, load: (member: number) => Uint8Array) {
    this.#settings = { ...settings, idLength };
    this.#load = load;
  }

  /** Returns the best delta for an object, if any is good enough, and takes the object in. */
  add(target: Candidate): FoundDelta | undefined {
    if (this.#bases[0]?.type !== target.type) this.#bases = [];
    const bases = this.#bases;
    const found = this.#findDelta(target);
    if (found !== undefined) target.depth = found.base.depth + 1;
    if (target.depth < this.#settings.depth) bases.unshift(target);
    if (found !== undefined) {
      bases.splice(bases.indexOf(found.base), 1);
      bases.unshift(found.base);
    }
    this.#trim();
    return found;
  }

  #findDelta(target: Candidate): FoundDelta | undefined {
    const { idLength, goodShare = 0 } = this.#settings;
    const depth = this.#settings.depth - target.height;
    let best: FoundDelta | undefined;
    // A delta's cost is its size for each level of depth that it leaves to later deltas.
    let bestCost = (target.size / 2 - idLength) / depth;
    for (const base of this.#bases) {
      const levels = depth - base.depth;
      const limit = Math.floor(bestCost * levels);
      const isHopeless = levels <= 0 || target.size - base.size >= limit ||
        target.size < base.size / 32;
      if (isHopeless || (target.triedIn >= 0 && target.triedIn === base.triedIn)) continue;
      base.indexed ??= new DeltaBase(this.#dataOf(base));
      const delta = base.indexed.deltaTo(this.#dataOf(target), limit);
      if (delta === undefined || delta.length / levels >= bestCost) continue;
      best = { base, delta };
      bestCost = delta.length / levels;
      if (delta.length <= target.size * goodShare) break;
    }
    return best;
  }

  #dataOf(candidate: Candidate): Uint8Array {
    candidate.data ??= this.#load(candidate.member);
    return candidate.data;
  }

  /** Keeps as many of the first bases as the settings allow, and always the very first. */
  #trim(): void {
    const { window, windowMemory } = this.#settings;
    let kept = 0;
    let bytes = 0;
    for (const { size } of this.#bases) {
      bytes += size;
      if (kept >= window || (kept > 0 && bytes > windowMemory)) break;
      kept++;
    }
    this.#bases.length = kept;
  }
}
