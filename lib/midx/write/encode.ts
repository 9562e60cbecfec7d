// Lays merged entries out as the chunks of a multi-pack-index file.
import { ChunkWriter } from "../../chunk/writer.ts";
import { encodeUint32s, viewOf } from "../../core/bytes.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { encodeFanout } from "../../core/id_table.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { LARGE_OFFSET_FLAG } from "../../objects/pack/index.ts";
import { encodeLargeOffsets } from "../../objects/pack/write/index_writer.ts";
import type { ObjectOffsets } from "../entry_sources.ts";
import { MULTI_PACK_INDEX_FORMAT, OFFSET_FIELD, PAIR_SIZE } from "../format.ts";
import { encodePackNames } from "../pack_names.ts";
import { packBitRanges, pseudoPackOf } from "../pseudo_pack.ts";
import type { MergedEntries } from "./merge.ts";
import type { LayerPlan } from "./plan.ts";

const RECORDS_PER_PIECE = 2 ** 15;

/** A chunk whose size is known before its bytes are made. */
interface PlannedChunk {
  readonly id: string;
  readonly size: number;
  readonly pieces: Iterable<Uint8Array>;
}

/** Writes one file of an index, and returns its checksum. `ordered` adds RIDX and BTMP. */
export async function encodeLayer(
  destination: WritableStream<Uint8Array>,
  { plan, entries, ordered }: { plan: LayerPlan; entries: MergedEntries; ordered: boolean },
  { hash, task }: { hash: HashAlgorithm; task: Task },
): Promise<string> {
  const { count, objectOffsets } = entries;
  const hasLarge = exceeds32Bits(objectOffsets.offsets);
  const chunks: PlannedChunk[] = [
    chunkOf("PNAM", encodePackNames(plan.packNames)),
    chunkOf("OIDF", encodeFanout(entries.countsByFirstByte)),
    { id: "OIDL", size: count * hashLength(hash), pieces: entries.ids() },
    { id: "OOFF", size: count * PAIR_SIZE, pieces: encodeOffsets(objectOffsets, hasLarge) },
  ];
  if (hasLarge) chunks.push(chunkOf("LOFF", encodeLargeOffsets(objectOffsets.offsets)));
  if (ordered) chunks.push(...await task.run(orderChunks(plan, objectOffsets)));

  const header = { version: plan.version, packCount: plan.packNames.length };
  const writer = new ChunkWriter(MULTI_PACK_INDEX_FORMAT, destination, { hash, header, chunks });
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
  objectOffsets: ObjectOffsets,
): Steps<PlannedChunk[]> {
  const order = yield* pseudoPackOf(objectOffsets, packNames.length, preferred);
  return [
    chunkOf("RIDX", encodeUint32s(order.positions, base.count)),
    chunkOf("BTMP", encodeUint32s(packBitRanges(order, base.count))),
  ];
}

/**
 * Tells whether an offset needs 33 bits. Only then does LOFF exist, and it takes all that need 32.
 */
function exceeds32Bits(offsets: Float64Array): boolean {
  for (let i = 0; i < offsets.length; i++) if (offsets[i] >= 2 ** 32) return true;
  return false;
}

/** Makes chunk OOFF. Each piece is valid until the next. */
function* encodeOffsets(
  { packs, offsets }: ObjectOffsets,
  hasLarge: boolean,
): Generator<Uint8Array> {
  const piece = new Uint8Array(RECORDS_PER_PIECE * PAIR_SIZE);
  const view = viewOf(piece);
  let nextLarge = LARGE_OFFSET_FLAG;
  function fill(first: number, count: number): Uint8Array {
    for (let i = 0; i < count; i++) {
      const offset = offsets[first + i];
      const isLarge = hasLarge && offset >= LARGE_OFFSET_FLAG;
      view.setUint32(i * PAIR_SIZE, packs[first + i]);
      view.setUint32(i * PAIR_SIZE + OFFSET_FIELD, isLarge ? nextLarge : offset);
      if (isLarge) nextLarge++;
    }
    return piece.subarray(0, count * PAIR_SIZE);
  }

  for (let first = 0; first < packs.length; first += RECORDS_PER_PIECE) {
    yield fill(first, Math.min(RECORDS_PER_PIECE, packs.length - first));
  }
}
