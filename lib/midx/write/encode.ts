// Lays merged entries out as the chunks of a multi-pack-index file.
import { ChunkWriter } from "../../chunk/writer.ts";
import { encodeUint32s, viewOf } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { encodeFanout } from "../../core/id_table.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import type { StagedFile } from "../../io/staged_file.ts";
import { LARGE_OFFSET_FLAG } from "../../objects/pack/index.ts";
import { encodeLargeOffsets } from "../../objects/pack/write/index_writer.ts";
import type { ObjectOffsets } from "../entry_sources.ts";
import { MULTI_PACK_INDEX_FORMAT, OFFSET_FIELD, PAIR_SIZE } from "../format.ts";
import { encodePackNames } from "../pack_names.ts";
import { packBitRanges, pseudoPackOf } from "../pseudo_pack.ts";
import { ENTRIES_PER_PIECE, type MergedEntries, type OffsetPiece } from "./merge.ts";
import type { LayerPlan } from "./plan.ts";

/** A chunk whose size is known before its bytes are made. */
interface PlannedChunk {
  readonly id: string;
  readonly size: number;
  readonly pieces: Iterable<Uint8Array>;
}

/** Writes one file of an index, and returns its checksum. `ordered` adds RIDX and BTMP. */
export async function encodeLayer(
  staged: StagedFile,
  { plan, entries, ordered }: { plan: LayerPlan; entries: MergedEntries; ordered: boolean },
  { hash, task }: { hash: HashAlgorithm; task: Task },
): Promise<string> {
  const { count } = entries;
  const large = entries.mayHaveLargeOffsets ? await task.run(largeOffsetsOf(entries)) : undefined;
  const hasLarge = large !== undefined;
  const chunks: PlannedChunk[] = [
    chunkOf("PNAM", encodePackNames(plan.packNames)),
    chunkOf("OIDF", encodeFanout(entries.countsByFirstByte)),
    { id: "OIDL", size: count * hashLength(hash), pieces: entries.ids() },
    { id: "OOFF", size: count * PAIR_SIZE, pieces: encodeOffsets(entries, hasLarge) },
  ];
  if (hasLarge) chunks.push(chunkOf("LOFF", encodeLargeOffsets(large)));
  if (ordered) chunks.push(...await task.run(orderChunks(plan, entries)));

  const header = { version: plan.version, packCount: plan.packNames.length };
  await using output = staged.writeBehind();
  const writer = new ChunkWriter(MULTI_PACK_INDEX_FORMAT, output.stream, { hash, header, chunks });
  task.begin("Writing the multi-pack-index", chunks.reduce((sum, { size }) => sum + size, 0));
  for (const { id, pieces } of chunks) await writer.write(id, paced(pieces, task));
  return await writer.finish();
}

function chunkOf(id: string, bytes: Uint8Array): PlannedChunk {
  return { id, size: bytes.length, pieces: [bytes] };
}

/** Passes pieces on, and pauses between them for progress and signals. */
async function* paced(pieces: Iterable<Uint8Array>, task: Task): AsyncGenerator<Uint8Array> {
  for (const piece of pieces) {
    yield piece;
    if (task.tick(piece.length)) await task.pause();
  }
}

/** Makes chunks RIDX and BTMP, which record the pseudo-pack order. */
function* orderChunks(
  { packNames, preferred, base }: LayerPlan,
  entries: MergedEntries,
): Steps<PlannedChunk[]> {
  const objectOffsets = yield* allOffsetsOf(entries);
  const order = yield* pseudoPackOf(objectOffsets, packNames.length, preferred);
  return [
    chunkOf("RIDX", encodeUint32s(order.positions, base.count)),
    chunkOf("BTMP", encodeUint32s(packBitRanges(order, base.count))),
  ];
}

/** Reads the pack and the offset of every entry. */
function* allOffsetsOf(entries: MergedEntries): Steps<ObjectOffsets> {
  const all = { packs: new Uint32Array(entries.count), offsets: new Float64Array(entries.count) };
  let at = 0;
  for (const piece of entries.offsets()) {
    gatherOffsets(piece, all, at);
    at += piece.rows.length;
    yield;
  }
  return all;
}

function gatherOffsets({ packs, offsets, rows }: OffsetPiece, to: ObjectOffsets, at: number): void {
  for (let i = 0; i < rows.length; i++) {
    to.packs[at + i] = packs[rows[i]];
    to.offsets[at + i] = offsets[rows[i]];
  }
}

/**
 * Lists the offsets that go into chunk LOFF. It exists only if an offset needs 33 bits, and then
 * takes all that need 32.
 */
function* largeOffsetsOf(entries: MergedEntries): Steps<Float64Array | undefined> {
  let large = new Float64Array(0);
  let count = 0;
  let isNeeded = false;
  function collect({ offsets, rows }: OffsetPiece): void {
    large = withRoom(large, count + rows.length);
    for (let i = 0; i < rows.length; i++) {
      const offset = offsets[rows[i]];
      if (offset < LARGE_OFFSET_FLAG) continue;
      large[count] = offset;
      count++;
      isNeeded ||= offset >= 2 ** 32;
    }
  }

  for (const piece of entries.offsets()) {
    collect(piece);
    yield;
  }
  return isNeeded ? large.subarray(0, count) : undefined;
}

/** Makes chunk OOFF. Each piece is valid until the next. */
function* encodeOffsets(entries: MergedEntries, hasLarge: boolean): Generator<Uint8Array> {
  const bytes = new Uint8Array(ENTRIES_PER_PIECE * PAIR_SIZE);
  const smallestLarge = hasLarge ? LARGE_OFFSET_FLAG : Infinity;
  let largeCount = 0;
  for (const piece of entries.offsets()) {
    largeCount = encodePairs(piece, viewOf(bytes), smallestLarge, largeCount);
    yield bytes.subarray(0, piece.rows.length * PAIR_SIZE);
  }
}

/** Writes records of OOFF. `largeCount` rows of LOFF are taken; it returns how many then are. */
function encodePairs(
  { packs, offsets, rows }: OffsetPiece,
  target: DataView,
  smallestLarge: number,
  largeCount: number,
): number {
  for (let i = 0; i < rows.length; i++) {
    const offset = offsets[rows[i]];
    const isLarge = offset >= smallestLarge;
    target.setUint32(i * PAIR_SIZE, packs[rows[i]]);
    target.setUint32(
      i * PAIR_SIZE + OFFSET_FIELD,
      isLarge ? LARGE_OFFSET_FLAG + largeCount : offset,
    );
    if (isLarge) largeCount++;
  }
  return largeCount;
}
