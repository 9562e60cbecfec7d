// Reads the two kinds of sorted list that an index is made from: a pack's index, and an older
// layer.
import { copyBytes, viewOf } from "../core/bytes.ts";
import { withRoom } from "../core/columns.ts";
import { type ByteSource, type FileColumn, readFullySync } from "../io/source.ts";
import type { PackIndex } from "../objects/pack/index.ts";
import { OFFSET_FIELD, PAIR_SIZE } from "./format.ts";
import type { MidxLayer } from "./layer.ts";

/** The pack and the offset of some objects, as in chunk OOFF, but in two columns. */
export interface ObjectOffsets {
  /** Each object's pack, by its number in the index. */
  readonly packs: Uint32Array;
  readonly offsets: Float64Array;
}

/** Where a file has its sorted IDs. It is plain data, which a worker can be sent. */
export interface IdLayout {
  readonly file: string;
  readonly fileSize: number;
  readonly idColumn: FileColumn;
  /** For each first byte, and for 256, the number of IDs that start with a lower one. */
  readonly fanout: Uint32Array;
}

/** IDs in order, read range by range into the caller's arrays. Nothing is kept. */
export interface IdSource extends IdLayout {
  /** Fills `target` with the IDs from a position on. */
  readIds(first: number, target: Uint8Array): void;
}

/** Objects in ID order, with the place of each. */
export interface EntrySource extends IdSource {
  /** Whether the file has a table of 64-bit offsets. */
  readonly hasLargeOffsets: boolean;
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

/** Fills `target` with the IDs of a file's column, from a position on. */
export function readIdColumn(
  source: ByteSource,
  { start, stride }: FileColumn,
  idLength: number,
  first: number,
  target: Uint8Array,
): void {
  const count = target.length / idLength;
  const rows = stride === idLength ? target : borrowScratch(count * stride);
  readFullySync(source, rows, start + first * stride);
  if (rows === target) return;
  for (let i = 0; i < count; i++) copyBytes(rows, i * stride, target, i * idLength, idLength);
}

/** Lists the objects of a pack, which has the number `packNumber` in the new index. */
export function packEntries(index: PackIndex, packNumber: number): EntrySource {
  const { source, idColumn, idLength } = index;
  const { start, stride } = index.offsetColumn;
  // Two checksums end the file. In version 2, the 64-bit offsets lie between them and the others.
  const largeSize = source.size - 2 * idLength - (start + index.count * stride);
  return {
    file: source.name,
    fileSize: source.size,
    idColumn,
    fanout: index.fanout,
    hasLargeOffsets: largeSize > 0,
    readIds(first: number, target: Uint8Array): void {
      readIdColumn(source, idColumn, idLength, first, target);
    },
    readOffsets(first: number, { packs, offsets }: ObjectOffsets): void {
      const rows = borrowScratch(packs.length * stride);
      readFullySync(source, rows, start + first * stride);
      packs.fill(packNumber);
      decodeOffsets(index, viewOf(rows), stride, offsets);
    },
  };
}

function decodeOffsets(
  index: PackIndex,
  rows: DataView,
  stride: number,
  target: Float64Array,
): void {
  for (let i = 0; i < target.length; i++) {
    // Only a value with its top bit set may stand for another.
    const stored = rows.getInt32(i * stride);
    target[i] = stored >= 0 ? stored : index.expandOffset(stored >>> 0);
  }
}

/** Lists the objects of a layer. `packNumbers` maps the layer's pack numbers to the new ones. */
export function layerEntries(layer: MidxLayer, packNumbers: ArrayLike<number>): EntrySource {
  const { file, ids } = layer;
  return {
    file: layer.path,
    fileSize: file.size,
    idColumn: { start: file.chunk("OIDL").offset, stride: ids.idLength },
    fanout: ids.fanout,
    hasLargeOffsets: file.chunk("LOFF") !== undefined,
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
