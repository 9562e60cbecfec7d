// The two kinds of sorted list that an index is made from: a pack's index, and an older layer.
import { copyBytes, viewOf } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { type FileColumn, readFullySync } from "../io/source.ts";
import type { PackIndex } from "../objects/pack/index.ts";
import { PAIR_SIZE } from "./format.ts";
import type { MidxLayer } from "./layer.ts";

/** Where objects are, as two columns. */
export interface Places {
  /** Each object's pack, by its number in the index. */
  readonly packs: Uint32Array;
  readonly offsets: Float64Array;
}

/** Objects in ID order, read range by range into the caller's arrays. Nothing is kept. */
export interface EntrySource {
  readonly file: string;
  /** As `decodeFanout` returns it. */
  readonly fanout: Uint32Array;
  /** Fills `target` with the IDs from a position on. */
  readIds(first: number, target: Uint8Array): void;
  /** Fills `target` with the places from a position on. */
  readPlaces(first: number, target: Places): void;
}

/** Stored bytes, between reading and decoding them. */
let scratch: Uint8Array = new Uint8Array(0);

function borrowScratch(size: number): Uint8Array {
  return (scratch = withRoom(scratch, size)).subarray(0, size);
}

/** The objects of a pack that has a number in the index. */
export function packEntries(index: PackIndex, packNumber: number): EntrySource {
  const { source, idColumn, offsetColumn, idLength } = index;
  function readRows({ start, stride }: FileColumn, first: number, target: Uint8Array): Uint8Array {
    return readFullySync(source, target, start + first * stride);
  }

  return {
    file: source.name,
    fanout: index.fanout,
    readIds(first: number, target: Uint8Array): void {
      const { stride } = idColumn;
      const count = target.length / idLength;
      const rows = stride === idLength ? target : borrowScratch(count * stride);
      readRows(idColumn, first, rows);
      if (rows === target) return;
      for (let i = 0; i < count; i++) copyBytes(rows, i * stride, target, i * idLength, idLength);
    },
    readPlaces(first: number, { packs, offsets }: Places): void {
      const { stride } = offsetColumn;
      const rows = viewOf(readRows(offsetColumn, first, borrowScratch(packs.length * stride)));
      packs.fill(packNumber);
      for (let i = 0; i < offsets.length; i++) {
        offsets[i] = index.expandOffset(rows.getUint32(i * stride));
      }
    },
  };
}

/** The objects of a layer. `packNumbers` gives the new number for each of its own. */
export function layerEntries(layer: MidxLayer, packNumbers: ArrayLike<number>): EntrySource {
  const { file, ids } = layer;
  return {
    file: layer.path,
    fanout: ids.fanout,
    readIds(first: number, target: Uint8Array): void {
      file.chunk("OIDL").readInto(target, first * ids.idLength);
    },
    readPlaces(first: number, { packs, offsets }: Places): void {
      const stored = borrowScratch(packs.length * PAIR_SIZE);
      const rows = viewOf(file.chunk("OOFF").readInto(stored, first * PAIR_SIZE));
      for (let i = 0; i < packs.length; i++) {
        packs[i] = packNumbers[layer.checkPack(rows.getUint32(i * PAIR_SIZE), first + i)];
        offsets[i] = layer.expandOffset(rows.getUint32(i * PAIR_SIZE + 4), first + i);
      }
    },
  };
}

/** The places of all objects of a layer. */
export function placesOf(layer: MidxLayer): Places {
  const places = { packs: new Uint32Array(layer.count), offsets: new Float64Array(layer.count) };
  for (let position = 0; position < layer.count; position++) {
    places.packs[position] = layer.packAt(position);
    places.offsets[position] = layer.offsetAt(position);
  }
  return places;
}

/** How many objects a layer assigns to each of its packs. */
export function countByPack(layer: MidxLayer): Uint32Array {
  const counts = new Uint32Array(layer.packNames.length);
  for (let position = 0; position < layer.count; position++) counts[layer.packAt(position)]++;
  return counts;
}
