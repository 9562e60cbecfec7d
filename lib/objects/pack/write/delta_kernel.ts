// Searches segments of the candidates for deltas, on any thread. Each candidate is tried against
// the few that come before it.
//
// A cut through the versions of one file would cost a whole copy of it. So a job starts at its
// segment's seam, the first row that is like none before it, and goes on to the next seam.
import { concatBytes } from "../../../core/bytes.ts";
import { hashLength } from "../../../core/hash.ts";
import type { Steps } from "../../../core/steps.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../../io/worker_job.ts";
import { COMMIT } from "../../object.ts";
import { CandidateReader, type CandidateSources } from "./candidate_reader.ts";
import { DeltaChecker } from "./checks.ts";
import {
  type Candidate,
  type DeltaSettings,
  DeltaWindow,
  USUAL_MAX_SHARE,
} from "./delta_window.ts";
import { deflate } from "./entry.ts";

/** About the length of a delta's entry header. */
const DELTA_HEADER_SIZE = 5;

/**
 * The largest share of an object's size that its delta may have. It can be generous, because a
 * delta is dropped if it compresses to more than the old entry. A commit keeps the usual share,
 * since walks of history read a whole one faster.
 */
const MAX_SHARE = 3 / 4;

/** The most segments that one job does for want of a seam. It bounds the job's result. */
const MAX_JOINED_SEGMENTS = 16;

/** What every thread of a search needs. */
export interface SearchInput extends CandidateSources {
  readonly settings: DeltaSettings & { readonly compression: number };
  /** The row at which each segment starts, and then the number of rows. */
  readonly cuts: readonly number[];
}

/** A candidate's new entry. */
export interface FoundEntry {
  readonly row: number;
  /** The row of its base, or -1 if it is whole. */
  readonly baseRow: number;
  /** The size of its data before it was compressed. */
  readonly size: number;
  /** Where its compressed data ends in the job's. It starts where that of the last one ends. */
  readonly end: number;
}

/** The new entries of one job, in the order of their rows. */
export interface SegmentResult {
  readonly entries: readonly FoundEntry[];
  readonly compressed: Uint8Array;
}

/** The data of a candidate's new entry, and its base if it is a delta. */
interface Encoded {
  readonly base?: Candidate;
  readonly size: number;
  readonly compressed: Uint8Array;
}

/** One thread's means of searching. Its window knows the candidates by their rows. */
class SegmentSearcher implements JobRunner<SegmentResult> {
  readonly #input: SearchInput;
  readonly #reader: CandidateReader;
  readonly #window: DeltaWindow;
  readonly #checker = new DeltaChecker();
  /** The candidates whose content, as it was read, is known to hash to their IDs. */
  readonly #checked = new WeakSet<Candidate>();

  constructor(input: SearchInput) {
    const reader = new CandidateReader(input);
    this.#input = input;
    this.#reader = reader;
    this.#window = new DeltaWindow(
      input.settings,
      hashLength(input.hash),
      reader.read.bind(reader),
    );
  }

  *run(segment: number): Steps<SegmentResult> {
    const start = yield* this.#findSeam(segment);
    if (start === undefined) return { entries: [], compressed: new Uint8Array(0) };
    for (let next = segment + 1;; next++) {
      const end = yield* this.#findSeam(next);
      if (end !== undefined) return yield* this.#search(start, end);
    }
  }

  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }

  /** Finds the first row of a segment that has no delta on the rows before it, if there is one. */
  *#findSeam(segment: number): Steps<number | undefined> {
    const { cuts } = this.#input;
    if (segment % MAX_JOINED_SEGMENTS === 0 || segment === cuts.length - 1) return cuts[segment];
    this.#fillWindowBefore(cuts[segment]);
    for (let row = cuts[segment]; row < cuts[segment + 1]; row++) {
      const target = this.#candidateAt(row);
      const isSeam = !this.#window.hasRelativeOf(target);
      this.#window.takeIn(target);
      if (isSeam) return row;
      yield;
    }
  }

  /** Makes the new entries of the rows from `start` up to `end`. */
  *#search(start: number, end: number): Steps<SegmentResult> {
    const entries: FoundEntry[] = [];
    const pieces: Uint8Array[] = [];
    let length = 0;
    this.#fillWindowBefore(start);
    for (let row = start; row < end; row++) {
      const target = this.#candidateAt(row);
      const encoded = this.#encode(target);
      if (encoded !== undefined) {
        length += encoded.compressed.length;
        entries.push({ row, baseRow: encoded.base?.member ?? -1, size: encoded.size, end: length });
        pieces.push(encoded.compressed);
      }
      this.#window.takeIn(target, encoded?.base);
      yield;
    }
    return { entries, compressed: concatBytes(pieces) };
  }

  /** Those rows are taken to be whole, since another thread may still be deciding that. */
  #fillWindowBefore(start: number): void {
    this.#window.clear();
    for (let row = Math.max(0, start - this.#input.settings.window); row < start; row++) {
      this.#window.takeIn(this.#candidateAt(row));
    }
  }

  #candidateAt(row: number): Candidate {
    const { types, sizes, heights, sourceNumbers, wholeLengths } = this.#input.candidates;
    return {
      member: row,
      type: types[row],
      size: sizes[row],
      height: heights[row],
      triedIn: wholeLengths[row] > 0 ? sourceNumbers[row] : -1,
      depth: 0,
      // With all fields there from the start, every candidate has one shape, which is faster.
      data: undefined,
      buffer: undefined,
      indexed: undefined,
    };
  }

  /** Makes the data of a candidate's new entry, unless it is best to copy its old one. */
  #encode(target: Candidate): Encoded | undefined {
    const { compression } = this.#input.settings;
    const wholeLength = this.#input.candidates.wholeLengths[target.member];
    const canCopy = wholeLength > 0;
    const maxShare = canCopy && target.type !== COMMIT ? MAX_SHARE : USUAL_MAX_SHARE;
    const found = this.#window.findDelta(target, maxShare);
    if (found === undefined) {
      if (canCopy) return undefined;
      return { size: target.size, compressed: deflate(this.#checkedDataOf(target), compression) };
    }

    const { base, delta } = found;
    const compressed = deflate(delta, compression);
    if (canCopy && compressed.length + DELTA_HEADER_SIZE >= wholeLength) return undefined;
    const id = this.#reader.idOf(target.member);
    this.#checker.check(delta, this.#checkedDataOf(base), this.#checkedDataOf(target), id);
    return { base, size: delta.length, compressed };
  }

  /** Returns a candidate's content. Throws unless it hashes to the candidate's ID. */
  #checkedDataOf(candidate: Candidate): Uint8Array {
    const data = this.#window.dataOf(candidate);
    if (!this.#checked.has(candidate)) this.#reader.requireId(candidate.member, data);
    this.#checked.add(candidate);
    return data;
  }
}

/** The search, as a kind of job. */
export const deltaKernel: Kernel<SearchInput, SegmentResult> = defineKernel(
  import.meta.url,
  (input) => new SegmentSearcher(input),
);
