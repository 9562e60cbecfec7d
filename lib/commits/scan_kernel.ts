// Finds and parses the commits in a stretch of a pack, reading it in order. Runs on any thread.
import { copyBytes, readUint32 } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { GitchunkError, MalformedError } from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../core/steps.ts";
import { FilePool } from "../io/file_source.ts";
import { defineKernel, type JobRunner, type Kernel } from "../io/worker_job.ts";
import { CommitParser } from "../objects/commit.ts";
import { BLOB, COMMIT } from "../objects/object.ts";
import { PackCursor } from "../objects/pack/cursor.ts";
import { packPositionOf } from "../objects/pack/order.ts";
import { Pack } from "../objects/pack/pack.ts";
import { Unpacker } from "../objects/pack/unpacker.ts";
import { PackWindow } from "../objects/pack/window.ts";
import { type PlanInput, type ScanPlan, ScanPlanner, type Stretch } from "./scan_plan.ts";

/** What every thread of a scan needs. */
export interface ScanInput {
  readonly hash: HashAlgorithm;
  readonly packs: readonly ScanPlan[];
  readonly jobs: readonly (Stretch & { readonly pack: number })[];
  /** Whether every commit is wanted. If so, damage is an error; if not, the commit is left out. */
  readonly exhaustive: boolean;
}

/** The commits of one job, in pack order. */
export interface CommitBatch {
  /** Per commit, `BATCH_FIELDS` numbers, in the order of `BatchField`. */
  readonly numbers: Uint32Array;
  /** Per commit, the tree's ID and the parents' IDs. */
  readonly ids: Uint8Array;
}

/** Where each of a commit's numbers is. `entry` counts from the start of the job's stretch. */
export const BatchField = { entry: 0, parentCount: 1, dateHigh: 2, dateLow: 3 } as const;

/** The numbers per commit in a batch. */
export const BATCH_FIELDS = 4;

/** Commits are seldom longer than this when packed, so such an entry may be taken for a blob. */
const LONG_ENTRY = 2 ** 14;

/** Typical author and committer lines fit in this. The parser says when they do not. */
const IDENTITY_LINES = 160;

/** The bytes of delta bases to keep. Those of commits lie close by, so few are needed. */
const CACHE_SIZE = 2 ** 19;

/** The blocks of the pack to keep, for the same bases. */
const WINDOW_SHAPE = { blockSize: 2 ** 16, blockCount: 12 };

/** Runs one thread's jobs of a scan, each of which reads one stretch. */
class PackScanner implements JobRunner<CommitBatch> {
  readonly #input: ScanInput;
  readonly #pool = new FilePool();
  readonly #window = new PackWindow(WINDOW_SHAPE);
  readonly #cursor = new PackCursor(this.#window);
  readonly #unpacker = new Unpacker(CACHE_SIZE, this.#window);
  readonly #parser: CommitParser;
  /** Room for the start of a commit with two parents. */
  readonly #start: Uint8Array;
  #pack: Pack | undefined;
  #packNumber = -1;
  #numbers: Uint32Array = new Uint32Array(0);
  #ids: Uint8Array = new Uint8Array(0);
  #numbersUsed = 0;
  #idsUsed = 0;

  constructor(input: ScanInput) {
    this.#input = input;
    this.#parser = new CommitParser(hashLength(input.hash));
    this.#start = new Uint8Array(3 * (8 + 2 * this.#parser.idLength) + IDENTITY_LINES);
  }

  *run(job: number): Steps<CommitBatch> {
    const stretch = this.#input.jobs[job];
    const number = stretch.pack;
    const plan = this.#input.packs[number];
    if (number !== this.#packNumber) {
      this.#pack?.close();
      this.#pack = new Pack(plan.listing, this.#input.hash, this.#pool);
      this.#packNumber = number;
    }

    this.#numbersUsed = 0;
    this.#idsUsed = 0;
    try {
      yield* this.#scanEntries(this.#pack!, plan, stretch);
    } catch (error) {
      // Whoever needs a commit that is left out will read it alone, and meet the error then.
      if (this.#input.exhaustive || !(error instanceof GitchunkError)) throw error;
    }
    return {
      numbers: this.#numbers.slice(0, this.#numbersUsed),
      ids: this.#ids.slice(0, this.#idsUsed),
    };
  }

  [Symbol.dispose](): void {
    this.#pack?.close();
  }

  /** Adds the commits of a stretch to the batch. */
  #scanEntries(pack: Pack, plan: ScanPlan, { start, end, slot }: Stretch): Steps<void> {
    const { crcs } = plan;
    return inRanges(end - start, (first, last) => {
      for (let i = first; i < last; i++) {
        const crc = crcs && readUint32(crcs, 4 * (slot + i));
        if (this.#scanEntry(pack, plan, start + i, crc)) this.#record(i);
      }
    }, COSTLY_ITEMS_PER_STEP);
  }

  /** Tells whether the entry is a commit, which is then in the parser. */
  #scanEntry(pack: Pack, { order, types }: ScanPlan, packPosition: number, crc?: number): boolean {
    const cursor = this.#cursor;
    const { exhaustive } = this.#input;
    const offset = order.offsets[packPosition];
    const end = order.offsets[packPosition + 1];
    if (end - offset > LONG_ENTRY && !exhaustive) {
      types[packPosition] = BLOB;
      return false;
    }

    cursor.seek(pack, offset);
    const type = cursor.baseOffset < 0
      ? cursor.type
      : types[packPositionOf(order, cursor.baseOffset, packPosition)] ||
        this.#unpacker.typeAt(pack, offset);
    types[packPosition] = type;
    if (type === COMMIT) {
      this.#parse(pack, order.positions[packPosition], end, crc);
    } else if (exhaustive && end - offset <= LONG_ENTRY) {
      // It could be a commit whose type bits are damaged.
      cursor.checkCrc(end, order.positions[packPosition], crc);
    }
    return type === COMMIT;
  }

  /**
   * Parses the commit at the cursor. If it is no delta and has a CRC-32 to vouch for it, only its
   * start is inflated.
   */
  #parse(pack: Pack, position: number, end: number, crc?: number): void {
    const cursor = this.#cursor;
    const start = this.#start;
    cursor.checkCrc(end, position, crc);
    try {
      if (cursor.baseOffset < 0 && crc !== undefined) {
        const length = cursor.inflateStart(end, start, Math.min(start.length, cursor.size));
        if (length > 0 && this.#parser.parseStart(start, length, cursor.size)) return;
      }
      this.#parser.parse(this.#unpacker.unpack(pack, cursor.offset).data);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      const reason = `${error.message} (object ${pack.index.ids.hexAt(position)})`;
      throw pack.corrupt(cursor.offset, reason, "bad-object");
    }
  }

  /** Adds the commit that is in the parser to the batch. */
  #record(entry: number): void {
    const parser = this.#parser;
    const at = this.#numbersUsed;
    const idBytes = (1 + parser.parentCount) * parser.idLength;
    this.#numbersUsed += BATCH_FIELDS;
    this.#numbers = withRoom(this.#numbers, this.#numbersUsed);
    const numbers = this.#numbers;
    numbers[at + BatchField.entry] = entry;
    numbers[at + BatchField.parentCount] = parser.parentCount;
    numbers[at + BatchField.dateHigh] = parser.dateHigh;
    numbers[at + BatchField.dateLow] = parser.dateLow;

    this.#ids = withRoom(this.#ids, this.#idsUsed + idBytes);
    copyBytes(parser.ids, 0, this.#ids, this.#idsUsed, idBytes);
    this.#idsUsed += idBytes;
  }
}

/** Planning the scan, as a kind of job. It is declared here so that the same workers can do it. */
export const planKernel: Kernel<PlanInput, ScanPlan | undefined> = defineKernel(
  import.meta.url,
  (input) => new ScanPlanner(input),
  "plan",
);

/** The scan, as a kind of job. */
export const scanKernel: Kernel<ScanInput, CommitBatch> = defineKernel(
  import.meta.url,
  (input) => new PackScanner(input),
);
