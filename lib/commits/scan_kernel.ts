// Finds and parses the commits in a stretch of a pack, reading it in order. Runs on any thread.
import { readUint32 } from "../core/bytes.ts";
import { GitchunkError, MalformedError } from "../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import type { Steps } from "../core/steps.ts";
import { FilePool } from "../io/file_source.ts";
import { defineKernel, type JobRunner, type Kernel } from "../io/worker_job.ts";
import { CommitParser } from "../objects/commit.ts";
import { BLOB, COMMIT } from "../objects/object.ts";
import { PackCursor } from "../objects/pack/cursor.ts";
import { packPositionOf } from "../objects/pack/order.ts";
import { Pack } from "../objects/pack/pack.ts";
import { Unpacker } from "../objects/pack/unpacker.ts";
import { PackWindow } from "../objects/pack/window.ts";
import { HAS_WASM } from "../objects/wasm/instance.ts";
import { BatchBuilder, type CommitBatch } from "./batch.ts";
import { type PlanInput, type ScanPlan, ScanPlanner, type Stretch } from "./scan_plan.ts";
import { LONG_ENTRY, Skimmer } from "./skimmer.ts";

/** What every thread of a scan needs. */
export interface ScanInput {
  readonly hash: HashAlgorithm;
  readonly packs: readonly ScanPlan[];
  readonly jobs: readonly (Stretch & { readonly pack: number })[];
  /** Whether every commit is wanted. If so, damage is an error; if not, the commit is left out. */
  readonly exhaustive: boolean;
}

/** The bytes of delta bases to keep. Those of commits lie close by, so few are needed. */
const CACHE_SIZE = 2 ** 19;

/** The entries are read in order, so one block of the pack is enough. */
const WINDOW_SHAPE = { blockSize: 2 ** 16, blockCount: 1 };

/** Runs one thread's jobs of a scan, each of which reads one stretch. */
class PackScanner implements JobRunner<CommitBatch> {
  readonly #input: ScanInput;
  readonly #pool = new FilePool();
  readonly #window = new PackWindow(WINDOW_SHAPE);
  readonly #cursor = new PackCursor(this.#window);
  readonly #unpacker = new Unpacker(CACHE_SIZE);
  readonly #batch = new BatchBuilder();
  readonly #skimmer: Skimmer | undefined;
  readonly #parser: CommitParser;
  #pack: Pack | undefined;
  #packNumber = -1;

  constructor(input: ScanInput) {
    this.#input = input;
    this.#skimmer = HAS_WASM ? new Skimmer(this.#window, hashLength(input.hash)) : undefined;
    this.#parser = new CommitParser(hashLength(input.hash));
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

    try {
      for (let next = stretch.start; next < stretch.end;) {
        next = this.#scanRun(this.#pack!, plan, stretch, next);
        yield;
      }
    } catch (error) {
      // Whoever needs a commit that is left out will read it alone, and meet the error then.
      if (this.#input.exhaustive || !(error instanceof GitchunkError)) throw error;
    }
    return this.#batch.finish();
  }

  [Symbol.dispose](): void {
    this.#pack?.close();
  }

  /**
   * Adds the commits among some entries from `start` on to the batch, and returns where those end.
   * An entry that the skimmer passes over is read in the general way.
   */
  #scanRun(pack: Pack, plan: ScanPlan, stretch: Stretch, start: number): number {
    const skimmer = this.#skimmer;
    if (skimmer === undefined) {
      const isCommit = this.#scanEntry(pack, plan, start);
      if (isCommit) this.#batch.addParsed(start - stretch.start, this.#parser);
      return start + 1;
    }
    const end = Math.max(start + 1, skimmer.loadRun(pack, plan, stretch, start));
    for (let next = start; next < end; next++) {
      const stop = skimmer.skimFrom(next);
      for (; next < stop; next++) plan.types[next] = COMMIT;
      if (next === end || !this.#scanEntry(pack, plan, next)) continue;
      this.#batch.add(skimmer.takeCommits());
      this.#batch.addParsed(next - stretch.start, this.#parser);
    }
    this.#batch.add(skimmer.takeCommits());
    return end;
  }

  /** Tells whether the entry is a commit, which is then in the parser. */
  #scanEntry(pack: Pack, plan: ScanPlan, packPosition: number): boolean {
    const cursor = this.#cursor;
    const { exhaustive } = this.#input;
    const { order, types } = plan;
    const offset = order.offsets[packPosition];
    const end = order.offsets[packPosition + 1];
    const isLong = end - offset > LONG_ENTRY;
    if (isLong && !exhaustive) {
      types[packPosition] = BLOB;
      return false;
    }

    cursor.seek(pack, offset);
    const type = cursor.baseOffset < 0 ? cursor.type : this.#typeOfDelta(pack, plan, packPosition);
    types[packPosition] = type;
    // Any short entry could be a commit whose type bits are damaged.
    if (type === COMMIT || (exhaustive && !isLong)) {
      const position = order.positions[packPosition];
      const slot = plan.selection.slots[position] - 1;
      cursor.checkCrc(end, position, plan.crcs && readUint32(plan.crcs, 4 * slot));
      if (type === COMMIT) this.#parse(pack, offset, position);
    }
    return type === COMMIT;
  }

  /** The type of the delta at the cursor. A base that the scan leaves out passes for a blob. */
  #typeOfDelta(pack: Pack, { order, types, selection }: ScanPlan, packPosition: number): number {
    const base = packPositionOf(order, this.#cursor.baseOffset, packPosition);
    if (base >= 0 && types[base] !== 0) return types[base];
    if (base >= 0 && selection.slots[order.positions[base]] === 0) return BLOB;
    return this.#unpacker.typeAt(pack, this.#cursor.offset);
  }

  #parse(pack: Pack, offset: number, position: number): void {
    try {
      this.#parser.parse(this.#unpacker.unpack(pack, offset).data);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      const reason = `${error.message} (object ${pack.index.ids.hexAt(position)})`;
      throw pack.corrupt(offset, reason, "bad-object");
    }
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
