// Reads the two kinds of sorted list that an index is made from: a pack's index, and an older
// layer.
import { copyBytes, viewOf } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { type FileColumn, readFullySync } from "../io/source.ts";
import type { PackIndex } from "../objects/pack/index.ts";
import { OFFSET_FIELD, PAIR_SIZE } from "./format.ts";
import type { MidxLayer } from "./layer.ts";

/** The pack and the offset of some objects, as in chunk OOFF, but in two columns. */
export interface ObjectOffsets {
  /** Each object's pack, by its number in the index. */
  readonly packs: Uint32Array;
  readonly offsets: Float64Array;
}

/** Objects in ID order, read range by range into the caller's arrays. Nothing is kept. */
export interface EntrySource {
  readonly file: string;
  /** For each first byte, and for 256, the number of IDs that start with a lower one. */
  readonly fanout: Uint32Array;
  /** Fills `target` with the IDs from a position on. */
  readIds(first: number, target: Uint8Array): void;
  /** Fills `target` with the packs and offsets from a position on. */
  readOffsets(first: number, target: ObjectOffsets): void;
}

/** Holds raw records until they are decoded. All sources share it, since there may be thousands. */
let scratch: Uint8Array = new Uint8Array(0);

/** Lends `size` bytes of the scratch buffer until the next call. */
function borrowScratch(size: number): Uint8Array {
  scratch = withRoom(scratch, size);
  return scratch.subarray(0, size);
}

/** Lists the objects of a pack, which has the number `packNumber` in the new index. */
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
    readOffsets(first: number, { packs, offsets }: ObjectOffsets): void {
      const { stride } = offsetColumn;
      const rows = viewOf(readRows(offsetColumn, first, borrowScratch(packs.length * stride)));
      packs.fill(packNumber);
      for (let i = 0; i < offsets.length; i++) {
        offsets[i] = index.expandOffset(rows.getUint32(i * stride));
      }
    },
  };
}

/** Lists the objects of a layer. `packNumbers` maps the layer's pack numbers to the new ones. */
export function layerEntries(layer: MidxLayer, packNumbers: ArrayLike<number>): EntrySource {
  const { file, ids } = layer;
  return {
    file: layer.path,
    fanout: ids.fanout,
    readIds(first: number, target: Uint8Array): void {
      file.chunk("OIDL").readInto(target, first * ids.idLength);
    },
    readOffsets(first: number, { packs, offsets }: ObjectOffsets): void {
      const records = borrowScratch(packs.length * PAIR_SIZE);
      const rows = viewOf(file.chunk("OOFF").readInto(records, first * PAIR_SIZE));
      for (let i = 0; i < packs.length; i++) {
        packs[i] = packNumbers[layer.checkPack(rows.getUint32(i * PAIR_SIZE), first + i)];
        offsets[i] = layer.expandOffset(rows.getUint32(i * PAIR_SIZE + OFFSET_FIELD), first + i);
      }
    },
  };
}

/** Reads the pack and the offset of every object of a layer. */
export function objectOffsetsOf(layer: MidxLayer): ObjectOffsets {
  const objectOffsets = {
    packs: new Uint32Array(layer.count),
    offsets: new Float64Array(layer.count),
  };
  for (let position = 0; position < layer.count; position++) {
    objectOffsets.packs[position] = layer.packAt(position);
    objectOffsets.offsets[position] = layer.offsetAt(position);
  }
  return objectOffsets;
}

/** Counts the objects that a layer assigns to each of its packs. */
export function countByPack(layer: MidxLayer): Uint32Array {
  const counts = new Uint32Array(layer.packNames.length);
  for (let position = 0; position < layer.count; position++) counts[layer.packAt(position)]++;
  return counts;
}
