import { readUint32 } from "../../core/bytes.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import { placesOf } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import {
  packBitRanges,
  type PseudoPack,
  pseudoPackOf,
  readPseudoPackOrder,
} from "../pseudo_pack.ts";

/**
 * Checks RIDX and BTMP against the entries, for a layer above `start` objects. Throws a
 * `CorruptFileError` if RIDX is not even an ordering of them.
 */
export function checkPseudoPack(layer: MidxLayer, start: number): Finding[] {
  const stored = readPseudoPackOrder(layer, start);
  const places = placesOf(layer);
  const expected = pseudoPackOf(places, layer.packNames.length, places.packs[stored[0]] ?? -1);
  const findings = checkBitRanges(layer, start, expected);
  // One misplaced object can shift all that follow, so the first says it all.
  const bit = stored.findIndex((position, bit) => position !== expected.positions[bit]);
  if (bit < 0) return findings;
  const location = layer.file.chunk("RIDX")?.locate(4 * bit) ?? { file: layer.path };
  const message = `bit ${start + bit} stands for ${layer.ids.hexAt(stored[bit])}, ` +
    `expected ${layer.ids.hexAt(expected.positions[bit])} by pack and offset`;
  return [errorAt(location, "reverse-index", message), ...findings];
}

function checkBitRanges(layer: MidxLayer, start: number, order: PseudoPack): Finding[] {
  const chunk = layer.file.chunk("BTMP");
  if (chunk === undefined) return [];
  const bytes = chunk.bytesSync();
  // A range without bits starts nowhere. Git gives it 0, and JGit the end of the range before it.
  const isMeaningless = (field: number) => field % 2 === 0 && order.counts[field >> 1] === 0;
  return packBitRanges(order, start).flatMap((expected, field) => {
    const stored = readUint32(bytes, 4 * field);
    if (stored === expected || isMeaningless(field)) return [];
    const what = `${field % 2 ? "bit count" : "first bit"} of "${layer.packNames[field >> 1]}"`;
    const message = `the ${what} is ${stored}, expected ${expected}`;
    return [errorAt(chunk.locate(4 * field), "pack-bits", message)];
  });
}
