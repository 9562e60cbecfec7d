import { ChunkWriter } from "../../chunk/writer.ts";
import { encodeUint32s, viewOf } from "../../core/bytes.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import { encodeFanout } from "../../core/id_table.ts";
import type { Task } from "../../core/task.ts";
import { LARGE_OFFSET_FLAG } from "../../objects/pack/index.ts";
import { encodeLargeOffsets } from "../../objects/pack/write/index_writer.ts";
import type { Places } from "../entry_sources.ts";
import { MULTI_PACK_INDEX_FORMAT, PAIR_SIZE } from "../format.ts";
import { encodePackNames } from "../pack_names.ts";
import { packBitRanges, pseudoPackOf } from "../pseudo_pack.ts";
import type { MergedEntries } from "./merge.ts";
import type { LayerPlan } from "./plan.ts";

const PLACES_PER_PIECE = 2 ** 15;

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
  const { count, places } = entries;
  const hasLarge = exceeds32Bits(places.offsets);
  const chunks: PlannedChunk[] = [
    whole("PNAM", encodePackNames(plan.packNames)),
    whole("OIDF", encodeFanout(entries.countsByFirstByte)),
    { id: "OIDL", size: count * hashLength(hash), pieces: entries.ids() },
    { id: "OOFF", size: count * PAIR_SIZE, pieces: encodePlaces(places, hasLarge) },
    ...hasLarge ? [whole("LOFF", encodeLargeOffsets(places.offsets))] : [],
    ...ordered ? orderChunks(plan, places) : [],
  ];
  const header = { version: plan.version, packCount: plan.packNames.length };
  const writer = new ChunkWriter(MULTI_PACK_INDEX_FORMAT, destination, { hash, header, chunks });
  task.begin("Writing the multi-pack-index", chunks.reduce((sum, { size }) => sum + size, 0));
  for (const { id, pieces } of chunks) await writer.write(id, paced(pieces, task));
  return await writer.finish();
}

function whole(id: string, bytes: Uint8Array): PlannedChunk {
  return { id, size: bytes.length, pieces: [bytes] };
}

async function* paced(pieces: Iterable<Uint8Array>, task: Task): AsyncGenerator<Uint8Array> {
  for (const piece of pieces) {
    yield piece;
    if (task.tick(piece.length)) await task.pause();
  }
}

function orderChunks({ packNames, preferred, base }: LayerPlan, places: Places): PlannedChunk[] {
  const order = pseudoPackOf(places, packNames.length, preferred);
  return [
    whole("RIDX", encodeUint32s(order.positions, base.count)),
    whole("BTMP", encodeUint32s(packBitRanges(order, base.count))),
  ];
}

/** Chunk LOFF exists only if an offset needs 33 bits, but then takes all that need 32. */
function exceeds32Bits(offsets: Float64Array): boolean {
  for (let i = 0; i < offsets.length; i++) if (offsets[i] >= 2 ** 32) return true;
  return false;
}

function* encodePlaces({ packs, offsets }: Places, hasLarge: boolean): Generator<Uint8Array> {
  const piece = new Uint8Array(PLACES_PER_PIECE * PAIR_SIZE);
  const view = viewOf(piece);
  let nextLarge = LARGE_OFFSET_FLAG;
  function fill(first: number, count: number): Uint8Array {
    for (let i = 0; i < count; i++) {
      const offset = offsets[first + i];
      const isLarge = hasLarge && offset >= LARGE_OFFSET_FLAG;
      view.setUint32(i * PAIR_SIZE, packs[first + i]);
      view.setUint32(i * PAIR_SIZE + 4, isLarge ? nextLarge++ : offset);
    }
    return piece.subarray(0, count * PAIR_SIZE);
  }

  for (let first = 0; first < packs.length; first += PLACES_PER_PIECE) {
    yield fill(first, Math.min(PLACES_PER_PIECE, packs.length - first));
  }
}
