// Bitmaps number objects as if the packs were joined into one: the preferred pack first, then the
// others by number, each in the order of its offsets. Chunks RIDX and BTMP record that order.
import { failure, type GitchunkError } from "../core/errors.ts";
import { sortByHighHalf, sortPairs } from "../core/sort.ts";
import { inRanges, type Steps } from "../core/steps.ts";
import { statOf } from "../io/files.ts";
import type { ChainPosition } from "../layers/chain.ts";
import { decodePositions, readReverseIndex } from "../objects/pack/reverse_index.ts";
import type { ObjectOffsets } from "./entry_sources.ts";
import { companionPath } from "./format.ts";
import type { MidxLayer } from "./layer.ts";

/** A layer's objects in pseudo-pack order. Bits and positions are the layer's own. */
export interface PseudoPack {
  /** The position of the object at each bit. */
  readonly positions: Uint32Array;
  /** By pack number: the pack's first bit, and its number of bits. */
  readonly firstBits: Uint32Array;
  readonly counts: Uint32Array;
}

/** Works out a layer's pseudo-pack order. `preferred` is a pack's number, or -1. */
export function* pseudoPackOf(
  objectOffsets: ObjectOffsets,
  packCount: number,
  preferred: number,
): Steps<PseudoPack> {
  const { packs, offsets } = objectOffsets;
  const counts = new Uint32Array(packCount);
  yield* inRanges(packs.length, (start, end) => {
    for (let position = start; position < end; position++) counts[packs[position]]++;
  });

  const firstBits = new Uint32Array(packCount);
  let bit = preferred < 0 ? 0 : counts[preferred];
  for (let pack = 0; pack < packCount; pack++) {
    if (pack === preferred) continue;
    firstBits[pack] = bit;
    bit += counts[pack];
  }

  // Each pack is sorted alone, by the low halves of its offsets, and by the high ones if it has any.
  const positions = new Uint32Array(packs.length);
  const lowHalves = new Uint32Array(packs.length);
  const hasHighHalves = new Uint8Array(packCount);
  const nextBits = firstBits.slice();
  yield* inRanges(packs.length, (start, end) => {
    for (let position = start; position < end; position++) {
      const pack = packs[position];
      positions[nextBits[pack]] = position;
      lowHalves[nextBits[pack]] = offsets[position];
      nextBits[pack]++;
      if (offsets[position] >= 2 ** 32) hasHighHalves[pack] = 1;
    }
  });
  for (const [pack, first] of firstBits.entries()) {
    const keys = lowHalves.subarray(first, nextBits[pack]);
    const { values } = yield* sortPairs({
      keys,
      values: positions.subarray(first, nextBits[pack]),
    });
    positions.set(hasHighHalves[pack] ? yield* sortByHighHalf(values, offsets) : values, first);
    yield;
  }
  return { positions, firstBits, counts };
}

/** The values of chunk BTMP, for a layer above `start` objects. */
export function packBitRanges({ firstBits, counts }: PseudoPack, start: ChainPosition): number[] {
  return [...counts].flatMap((count, pack) => [count === 0 ? 0 : start + firstBits[pack], count]);
}

/** Tells whether a layer records its order: in RIDX, or in a file beside it as old Gits did. */
export function hasReverseIndex(layer: MidxLayer): boolean {
  return layer.file.chunk("RIDX") !== undefined || statOf(reversePath(layer)) !== undefined;
}

/** Reads the layer position of the object at each bit, for a layer above `start` objects. */
export function readPseudoPackOrder(layer: MidxLayer, start: ChainPosition): Uint32Array {
  const chunk = layer.file.chunk("RIDX");
  if (chunk !== undefined) return decodePositions(chunk.bytesSync(), start, chunk.locate());

  const { checksum, count } = layer;
  const { hash } = layer.file;
  const positions = readReverseIndex(reversePath(layer), { checksum, count, hash });
  if (positions !== undefined) return positions;
  throw noReverseIndex(layer);
}

/** The error for a layer that does not record its order. */
function noReverseIndex(layer: MidxLayer): GitchunkError {
  return failure(
    "no-reverse-index",
    `Cannot number the objects of "${layer.path}": it was written without a bitmap, ` +
      "so it has no reverse index",
  );
}

/** The number of the pack that owns the first bit of a layer that has objects. */
export function preferredPackOf(layer: MidxLayer, start: ChainPosition): number {
  return layer.packAt(readPseudoPackOrder(layer, start)[0]);
}

function reversePath(layer: MidxLayer): string {
  return companionPath(layer.path, layer.checksum, "rev");
}

/** Throws unless every layer records its order, which a bitmap on top of them needs. */
export function requireReverseIndexes(layers: readonly MidxLayer[]): void {
  const unordered = layers.find((layer) => !hasReverseIndex(layer));
  if (unordered !== undefined) throw noReverseIndex(unordered);
}
