// Lines up the objects of a new pack that would be stored whole, for the search for deltas. Similar
// objects tend to have one type, one name and nearly one size, so they are sorted by those.
import { copyBytes } from "../../../core/bytes.ts";
import { countUp, sharedColumn } from "../../../core/columns.ts";
import { orderByKey } from "../../../core/sort.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../../core/steps.ts";
import { MIN_DELTA_TARGET } from "./delta_window.ts";
import type { PackPlan } from "./plan.ts";

/** The work of one segment, in bytes of objects. */
const SEGMENT_WORK = 2 ** 21;
/** The work that an object causes whatever its size, in the same unit. */
const WORK_PER_OBJECT = 1024;
/** A segment is at least this many windows long, since it also reads the window before it. */
const MIN_WINDOWS_PER_SEGMENT = 4;

/** What decides which objects are candidates, and their order. */
export interface CandidateRules {
  /** Larger objects are never unpacked for the search. */
  readonly maxSize: number;
  /** The hash of a member's path, where that is known. */
  readonly nameHashOf?: (member: number) => number;
}

/** The objects that may become deltas or their bases, in columns that workers can share. */
export interface Candidates {
  readonly members: Uint32Array;
  /** The IDs back to back. */
  readonly ids: Uint8Array;
  readonly types: Uint8Array;
  readonly sizes: Uint32Array;
  /** The longest chain of copied deltas on top of each. */
  readonly heights: Uint32Array;
  /** The number of each one's old pack. */
  readonly sourceNumbers: Uint32Array;
  /** Where its entry starts there. */
  readonly offsets: Float64Array;
  /** The length of that entry if it holds the whole object, or else 0. */
  readonly wholeLengths: Float64Array;
}

/** Lists a plan's candidates, the largest of each type and name first. */
export function* listCandidates(plan: PackPlan, rules: CandidateRules): Steps<Candidates> {
  const { bases, sizes, types } = plan;
  let members: Uint32Array = countUp(bases.length).filter((member) =>
    bases[member] < 0 && sizes[member] >= MIN_DELTA_TARGET && sizes[member] <= rules.maxSize
  );
  members = yield* sortDescending(members, (member) => sizes[member]);
  if (rules.nameHashOf !== undefined) members = yield* sortDescending(members, rules.nameHashOf);
  members = yield* sortDescending(members, (member) => types[member]);
  return yield* describe(plan, members);
}

/**
 * Cuts the candidates into segments that are searched apart, and returns where each starts and the
 * last one ends. The cuts do not depend on the number of threads, so neither does the pack.
 */
export function cutIntoSegments({ sizes }: Candidates, window: number): number[] {
  const cuts = [0];
  let work = 0;
  for (let end = 1; end <= sizes.length; end++) {
    work += sizes[end - 1] + WORK_PER_OBJECT;
    const isFull = work >= SEGMENT_WORK && end - cuts.at(-1)! >= MIN_WINDOWS_PER_SEGMENT * window;
    if (!isFull && end < sizes.length) continue;
    cuts.push(end);
    work = 0;
  }
  return cuts;
}

/** Sorts members by a 32-bit key, and keeps the order of those whose keys are equal. */
function* sortDescending(
  members: Uint32Array,
  keyOf: (member: number) => number,
): Steps<Uint32Array> {
  const keys = new Uint32Array(members.length);
  yield* inRanges(keys.length, (start, end) => {
    for (let i = start; i < end; i++) keys[i] = ~keyOf(members[i]);
  }, 16 * COSTLY_ITEMS_PER_STEP);
  return (yield* orderByKey(keys)).map((i) => members[i]);
}

/** Gathers what the search needs to know of some members. */
function* describe(plan: PackPlan, members: Uint32Array): Steps<Candidates> {
  const { ids: { ids, idLength }, sourceNumbers, packPositions } = plan.members;
  const count = members.length;
  const candidates = {
    members: sharedColumn(Uint32Array, count),
    ids: sharedColumn(Uint8Array, count * idLength),
    types: sharedColumn(Uint8Array, count),
    sizes: sharedColumn(Uint32Array, count),
    heights: sharedColumn(Uint32Array, count),
    sourceNumbers: sharedColumn(Uint32Array, count),
    offsets: sharedColumn(Float64Array, count),
    wholeLengths: sharedColumn(Float64Array, count),
  };
  candidates.members.set(members);
  yield* inRanges(count, (start, end) => {
    for (let row = start; row < end; row++) {
      const member = members[row];
      const source = plan.sourceOf(member);
      const offset = source.offsetOf(packPositions[member]);
      copyBytes(ids, member * idLength, candidates.ids, row * idLength, idLength);
      candidates.types[row] = plan.types[member];
      candidates.sizes[row] = plan.sizes[member];
      candidates.heights[row] = plan.heights[member];
      candidates.sourceNumbers[row] = sourceNumbers[member];
      candidates.offsets[row] = offset;
      if (plan.isCopied[member]) {
        candidates.wholeLengths[row] = source.offsetOf(packPositions[member] + 1) - offset;
      }
    }
  });
  return candidates;
}
