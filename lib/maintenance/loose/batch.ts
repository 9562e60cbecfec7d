// Some loose objects, in columns that workers share. A member is one of them, known by its number.
import { fromHex, toHex } from "../../core/bytes.ts";
import { sharedColumn } from "../../core/columns.ts";
import { corruption, failure } from "../../core/errors.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { sep } from "../../io/paths.ts";
import { type LooseObject, readLoose } from "../../objects/loose.ts";
import type { GitObject, ObjectType } from "../../objects/object.ts";
import { hasIdSync } from "../../objects/object_id.ts";

/** The most content that is kept in memory, in all and for each object. The rest is read twice. */
const MAX_KEPT_BYTES = 128 * 2 ** 20;
const MAX_KEPT_OBJECT = 2 ** 18;

/** The members of one job. */
export const MEMBERS_PER_JOB = 512;

/** The objects, and what reading them has shown. */
export interface LooseBatch {
  readonly objectDir: string;
  readonly hash: HashAlgorithm;
  /** The IDs, back to back. */
  readonly ids: Uint8Array;
  /** By member: its type, or 0 unless it has been read and has the hash that its name says. */
  readonly types: Uint8Array;
  readonly sizes: Uint32Array;
  readonly fileSizes: Uint32Array;
  /** By member: where its content starts in `kept`, or -1. */
  readonly starts: Int32Array;
  readonly kept: Uint8Array;
  /** A counter: the bytes of `kept` that threads have claimed. */
  readonly keptLength: Int32Array;
}

/** Why a member could not be read or deleted. */
export interface LooseFault {
  readonly member: number;
  readonly code: string;
  readonly message: string;
}

/** Makes a batch of objects that are yet to be read. */
export function makeBatch(
  { objectDir, hash }: Pick<LooseBatch, "objectDir" | "hash">,
  hexIds: readonly string[],
): LooseBatch {
  const count = hexIds.length;
  const ids = sharedColumn(Uint8Array, count * hashLength(hash));
  ids.set(fromHex(hexIds.join("")));
  return {
    objectDir,
    hash,
    ids,
    types: sharedColumn(Uint8Array, count),
    sizes: sharedColumn(Uint32Array, count),
    fileSizes: sharedColumn(Uint32Array, count),
    starts: sharedColumn(Int32Array, count).fill(-1),
    kept: new Uint8Array(new SharedArrayBuffer(Math.min(count * MAX_KEPT_OBJECT, MAX_KEPT_BYTES))),
    keptLength: sharedColumn(Int32Array, 1),
  };
}

/** Returns a view of a member's ID. */
export function idOf({ ids, hash }: LooseBatch, member: number): Uint8Array {
  const idLength = hashLength(hash);
  return ids.subarray(member * idLength, (member + 1) * idLength);
}

/** Returns the path of a member's file. */
export function pathOf(batch: LooseBatch, member: number): string {
  // This is `loosePath` without the cost of normalizing the directory for each object.
  const id = toHex(idOf(batch, member));
  return `${batch.objectDir}${sep}${id.slice(0, 2)}${sep}${id.slice(2)}`;
}

/** Reads a member and fills in its columns. Throws if it is damaged, and skips it if it is gone. */
export function readMember(batch: LooseBatch, member: number): void {
  const object = readChecked(batch, member);
  if (object === undefined) return;
  const { length } = object.data;
  batch.types[member] = object.type;
  batch.sizes[member] = length;
  batch.fileSizes[member] = object.fileSize;

  const { kept, keptLength } = batch;
  if (length > MAX_KEPT_OBJECT || Atomics.load(keptLength, 0) + length > kept.length) return;
  const start = Atomics.add(keptLength, 0, length);
  if (start + length > kept.length) return;
  kept.set(object.data, start);
  batch.starts[member] = start;
}

/** Returns a member that has been found sound. Throws a `not-found` error if it has gone since. */
export function objectOf(batch: LooseBatch, member: number): GitObject {
  const start = batch.starts[member];
  if (start >= 0) {
    const data = batch.kept.subarray(start, start + batch.sizes[member]);
    return { type: batch.types[member] as ObjectType, data };
  }
  const object = readChecked(batch, member);
  if (object !== undefined) return object;
  const reason = "another process has just deleted it; try again";
  throw failure("not-found", `Cannot pack "${pathOf(batch, member)}": ${reason}`);
}

function readChecked(batch: LooseBatch, member: number): LooseObject | undefined {
  const file = pathOf(batch, member);
  const object = readLoose(file);
  if (object === undefined || hasIdSync(object, idOf(batch, member), batch.hash)) return object;
  throw corruption("object-hash", { file }, "its content has another hash than its name says");
}
