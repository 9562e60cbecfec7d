// Chooses the stretches of a pack that a scan reads, and takes from its index what they need.
import { sharedColumn } from "../core/columns.ts";
import { GitchunkError } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { Steps } from "../core/steps.ts";
import { FilePool } from "../io/file_source.ts";
import type { JobRunner } from "../io/worker_job.ts";
import { COMMIT } from "../objects/object.ts";
import type { EntrySelection } from "../objects/pack/index.ts";
import { type PackOrder, packOrderOf } from "../objects/pack/order.ts";
import { Pack, type PackListing } from "../objects/pack/pack.ts";
import { Unpacker } from "../objects/pack/unpacker.ts";

/** The entries that one job of the scan reads. */
export const STRETCH_LENGTH = 4096;

/** A sample is the types of this many entries in a row. It costs a tenth of reading one commit. */
const SAMPLE_LENGTH = 8;

/** The number of entries from one sample to the next. */
const SAMPLE_SPACING = 512;

/** A pack of at most this many entries is read whole, which is quicker than sampling it. */
const FEW_ENTRIES = 256;

/** The sampler's cache is small, since samples lie too far apart to share anything. */
const SAMPLER_CACHE_SIZE = 2 ** 17;

/** The packs to plan for, one per job. */
export interface PlanInput {
  readonly hash: HashAlgorithm;
  readonly packs: readonly PackListing[];
  /** Whether to read every entry, or only the stretches that seem to hold commits. */
  readonly exhaustive: boolean;
}

/** A run of a pack's entries, from `start` up to `end` in pack order. */
export interface Stretch {
  readonly start: number;
  readonly end: number;
  /** The slot of its first entry. Slots number the entries that are read of the pack, from 0. */
  readonly slot: number;
}

/** What a scan reads of one pack. Its columns are shared between threads. */
export interface ScanPlan {
  readonly listing: PackListing;
  readonly order: PackOrder;
  readonly stretches: readonly Stretch[];
  /** The stretches' entries, for taking their IDs from the index. */
  readonly selection: EntrySelection;
  /** By slot: the entry's ID. Those of a long scan are left to be read while it is under way. */
  ids: Uint8Array | undefined;
  /** By slot: the entry's big-endian CRC-32, if the pack's index has them. */
  readonly crcs: Uint8Array | undefined;
  /** In pack order: each object's type once a thread has learned it, for the deltas on it. */
  readonly types: Uint8Array;
}

/** Plans a pack per job, or gives `undefined` for one with nothing to read. */
export class ScanPlanner implements JobRunner<ScanPlan | undefined> {
  readonly #input: PlanInput;
  readonly #sampler = new Unpacker(SAMPLER_CACHE_SIZE);

  constructor(input: PlanInput) {
    this.#input = input;
  }

  *run(job: number): Steps<ScanPlan | undefined> {
    try {
      return yield* this.#plan(this.#input.packs[job]);
    } catch (error) {
      // A repack may have taken this pack away. The others are still worth the scan.
      if (this.#input.exhaustive || !(error instanceof GitchunkError)) throw error;
    }
  }

  [Symbol.dispose](): void {
    // Each job closes its own pack.
  }

  *#plan(listing: PackListing): Steps<ScanPlan | undefined> {
    using pack = new Pack(listing, this.#input.hash, new FilePool());
    const { index } = pack;
    const order = yield* packOrderOf(pack);
    const stretches = yield* this.#choose(pack, order);
    if (stretches.length === 0) return undefined;
    const selection = selectionOf(stretches, order);
    yield;
    const types = sharedColumn(Uint8Array, index.count);
    const ids = stretches.length === 1 ? yield* index.pickIds(selection) : undefined;
    const crcs = yield* index.pickCrcs(selection);
    return { listing, order, stretches, selection, ids, crcs, types };
  }

  /** Chooses the stretches of a pack that are to be read. */
  *#choose(pack: Pack, order: PackOrder): Steps<Stretch[]> {
    const stretches: Stretch[] = [];
    const takesAll = this.#input.exhaustive || pack.index.count <= FEW_ENTRIES;
    for (let start = 0; start < pack.index.count; start += STRETCH_LENGTH) {
      const end = Math.min(pack.index.count, start + STRETCH_LENGTH);
      if (takesAll || looksLikeCommits(this.#sampler, pack, order, start, end)) {
        stretches.push({ start, end, slot: stretches.length * STRETCH_LENGTH });
      }
      yield;
    }
    return stretches;
  }
}

/** Marks the entries of some stretches with their slots, by their positions in the pack's index. */
function selectionOf(stretches: readonly Stretch[], { positions }: PackOrder): EntrySelection {
  const slots = sharedColumn(Uint32Array, positions.length);
  const last = stretches.at(-1)!;
  for (const { start, end, slot } of stretches) {
    numberFrom(slot + 1, positions.subarray(start, end), slots);
  }
  return { slots, count: last.slot + last.end - last.start };
}

/** Writes ascending numbers, from `first` on, into `slots` at some positions. */
function numberFrom(first: number, positions: Uint32Array, slots: Uint32Array): void {
  for (let i = 0; i < positions.length; i++) slots[positions[i]] = first + i;
}

/**
 * Tells whether samples of a stretch show a commit. Packs keep commits together, or else mix them
 * evenly with the rest, so a few samples tell.
 */
function looksLikeCommits(
  sampler: Unpacker,
  pack: Pack,
  { offsets }: PackOrder,
  start: number,
  end: number,
): boolean {
  const { cursor } = sampler;
  try {
    // The last sample ends with the stretch.
    for (let next = start; next < end + SAMPLE_SPACING; next += SAMPLE_SPACING) {
      const first = Math.max(start, Math.min(next, end - SAMPLE_LENGTH));
      for (
        let packPosition = first;
        packPosition < Math.min(end, first + SAMPLE_LENGTH);
        packPosition++
      ) {
        cursor.seek(pack, offsets[packPosition]);
        if (cursor.type === COMMIT) return true;
      }
    }
    // Where nearly all commits are deltas, the samples may have met none that is whole.
    return [start, end - 1].some((packPosition) =>
      sampler.typeAt(pack, offsets[packPosition]) === COMMIT
    );
  } catch (error) {
    // Whoever needs a commit that is left out will read it alone, and meet the error then.
    if (!(error instanceof GitchunkError)) throw error;
    return false;
  }
}
