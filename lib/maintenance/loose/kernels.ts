// The jobs on loose objects that run on several threads. This module is the workers' entry point.
import { concatBytes } from "../../core/bytes.ts";
import { failedWith, GitchunkError } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import { FilePool } from "../../io/file_source.ts";
import { removeFile } from "../../io/files.ts";
import { defineKernel, type JobRunner, type Kernel } from "../../io/worker_job.ts";
import { hashLength } from "../../core/hash.ts";
import { hasIdSync } from "../../objects/object_id.ts";
import { Pack, type PackListing } from "../../objects/pack/pack.ts";
import { Unpacker } from "../../objects/pack/unpacker.ts";
import {
  type DeltaSettings,
  DeltaWindow,
  MIN_DELTA_TARGET,
} from "../../objects/pack/write/delta_window.ts";
import { deflate } from "../../objects/pack/write/entry.ts";
import {
  idOf,
  type LooseBatch,
  type LooseFault,
  MEMBERS_PER_JOB,
  objectOf,
  pathOf,
  readMember,
} from "./batch.ts";

const CACHE_SIZE = 32 * 2 ** 20;

/** Some members of a batch. Each job takes `MEMBERS_PER_JOB` of them. */
export interface Members {
  readonly batch: LooseBatch;
  readonly members: Uint32Array;
}

/** Runs of similar members. Each job takes one run. */
export interface EncodeInput {
  readonly batch: LooseBatch;
  readonly runs: readonly Uint32Array[];
  readonly settings: DeltaSettings & { readonly compression: number };
}

/** The pack entries of a run, in its order. */
export interface EncodedRun {
  /** The member that each is a delta on, or -1. */
  readonly bases: Int32Array;
  /** The size of each object or delta, and that of its compressed data. */
  readonly sizes: Uint32Array;
  readonly lengths: Uint32Array;
  /** The compressed data, back to back. */
  readonly bytes: Uint8Array;
}

/** Reads members, and checks them against their IDs. */
export const READ: Kernel<Members, LooseFault[]> = defineKernel(import.meta.url, (input) => ({
  run: (job) => faultsOf(input, job, (member) => readMember(input.batch, member)),
  [Symbol.dispose](): void {},
}), "read");

/** Searches for deltas, and compresses. */
export const ENCODE: Kernel<EncodeInput, EncodedRun> = defineKernel(import.meta.url, (input) => ({
  run: (job) => encodeRun(input, input.runs[job]),
  [Symbol.dispose](): void {},
}), "encode");

/** Unpacks members from a pack, and gives those whose copy there is missing or damaged. */
export const CHECK: Kernel<Members & { readonly pack: PackListing }, number[]> = defineKernel(
  import.meta.url,
  startChecking,
  "check",
);

/** Deletes members' files. */
export const DELETE: Kernel<Members, LooseFault[]> = defineKernel(import.meta.url, (input) => ({
  run: (job) => faultsOf(input, job, (member) => removeFile(pathOf(input.batch, member))),
  [Symbol.dispose](): void {},
}), "delete");

function membersOfJob({ members }: Members, job: number): Uint32Array {
  return members.subarray(job * MEMBERS_PER_JOB, (job + 1) * MEMBERS_PER_JOB);
}

/** Does something to each member of a job, and lists the failures. */
function* faultsOf(
  input: Members,
  job: number,
  action: (member: number) => void,
): Steps<LooseFault[]> {
  const faults: LooseFault[] = [];
  for (const member of membersOfJob(input, job)) {
    try {
      action(member);
    } catch (error) {
      if (!(error instanceof GitchunkError) || failedWith(error, "permission")) throw error;
      faults.push({ member, code: error.code, message: error.message });
    }
    yield;
  }
  return faults;
}

function* encodeRun(
  { batch, settings }: EncodeInput,
  run: Uint32Array,
): Steps<EncodedRun> {
  const load = (member: number) => objectOf(batch, member).data;
  const window = new DeltaWindow(settings, hashLength(batch.hash), load);
  const bases = new Int32Array(run.length);
  const sizes = new Uint32Array(run.length);
  const pieces: Uint8Array[] = [];
  for (const [nth, member] of run.entries()) {
    const { type, data } = objectOf(batch, member);
    const size = data.length;
    const isCandidate = size >= MIN_DELTA_TARGET && size <= settings.maxSize;
    const found = isCandidate
      ? window.add({ member, type, size, data, height: 0, triedIn: -1, depth: 0 })
      : undefined;
    const stored = found?.delta ?? data;
    bases[nth] = found?.base.member ?? -1;
    sizes[nth] = stored.length;
    pieces.push(deflate(stored, settings.compression));
    yield;
  }
  const lengths = Uint32Array.from(pieces, ({ length }) => length);
  return { bases, sizes, lengths, bytes: concatBytes(pieces) };
}

function startChecking(input: Members & { readonly pack: PackListing }): JobRunner<number[]> {
  const { batch } = input;
  const pack = new Pack(input.pack, batch.hash, new FilePool());
  const unpacker = new Unpacker(CACHE_SIZE);
  function hasIntactCopy(id: Uint8Array): boolean {
    try {
      const position = pack.index.ids.find(id);
      return position >= 0 && hasIdSync(unpacker.unpackChecked(pack, position), id, batch.hash);
    } catch (error) {
      if (error instanceof GitchunkError) return false;
      throw error;
    }
  }

  return {
    *run(job: number): Steps<number[]> {
      const failed: number[] = [];
      for (const member of membersOfJob(input, job)) {
        if (!hasIntactCopy(idOf(batch, member))) failed.push(member);
        yield;
      }
      return failed;
    },
    [Symbol.dispose]: () => pack.close(),
  };
}
