// Writes a pack's index.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { encodeUint32s, fromHex, writeUint64 } from "../../../core/bytes.ts";
import { fanoutOfIds } from "../../../core/id_table.ts";
import { LARGE_OFFSET_FLAG, PACK_INDEX_MAGIC } from "../index.ts";

/** What a pack's index says. The columns are in ID order. */
export interface PackIndexContent {
  /** The IDs back to back. */
  readonly ids: Uint8Array;
  readonly offsets: Float64Array;
  readonly crcs: Uint32Array;
  /** The pack's checksum. */
  readonly checksum: string;
}

/** Returns the pieces of an `.idx` file of version 2, up to its trailer. */
export function encodePackIndex({ ids, offsets, crcs, checksum }: PackIndexContent): Uint8Array[] {
  return [
    encodeUint32s([PACK_INDEX_MAGIC, 2]),
    fanoutOfIds(ids, checksum.length / 2),
    ids,
    encodeUint32s(crcs),
    encodeSmallOffsets(offsets),
    encodeLargeOffsets(offsets),
    fromHex(checksum),
  ];
}

/** Writes the column of 32-bit offsets, in which a large one is its row in the 64-bit table. */
function encodeSmallOffsets(offsets: Float64Array): Uint8Array {
  const column = new Uint32Array(offsets);
  let row = 0;
  for (let position = 0; position < offsets.length; position++) {
    if (offsets[position] < LARGE_OFFSET_FLAG) continue;
    column[position] = LARGE_OFFSET_FLAG + row;
    row++;
  }
  return encodeUint32s(column);
}

/** Writes the table of 64-bit offsets: those that need the 32nd bit or more, in order. */
export function encodeLargeOffsets(offsets: Float64Array): Uint8Array {
  const large = offsets.filter((offset) => offset >= LARGE_OFFSET_FLAG);
  const bytes = new Uint8Array(8 * large.length);
  large.forEach((offset, row) => writeUint64(bytes, 8 * row, offset));
  return bytes;
}
