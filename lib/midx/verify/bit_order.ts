// Checks the pseudo-pack order that a layer records in chunks RIDX and BTMP.
import { readUint32 } from "../../core/bytes.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import type { Steps } from "../../core/steps.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { objectOffsetsOf } from "../entry_sources.ts";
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
export function* checkPseudoPack(layer: MidxLayer, start: ChainPosition): Steps<Finding[]> {
  const recorded = readPseudoPackOrder(layer, start);
  yield;
  const objectOffsets = objectOffsetsOf(layer);
  yield;
  const preferred = objectOffsets.packs[recorded[0]] ?? -1;
  const expected = yield* pseudoPackOf(objectOffsets, layer.packNames.length, preferred);
  const findings = checkBitRanges(layer, start, expected);

  // One misplaced object can shift all that follow, so only the first is reported.
  const bit = recorded.findIndex((position, bit) => position !== expected.positions[bit]);
  if (bit < 0) return findings;
  const location = layer.file.chunk("RIDX")?.locate(4 * bit) ?? { file: layer.path };
  const message = `bit ${start + bit} stands for ${layer.ids.hexAt(recorded[bit])}, ` +
    `expected ${layer.ids.hexAt(expected.positions[bit])} by pack and offset`;
  return [errorAt(location, "reverse-index", message), ...findings];
}

/** Checks each pack's first bit and bit count in chunk BTMP. */
function checkBitRanges(layer: MidxLayer, start: ChainPosition, order: PseudoPack): Finding[] {
  const chunk = layer.file.chunk("BTMP");
  if (chunk === undefined) return [];
  const bytes = chunk.bytesSync();
  // A range without bits starts nowhere. Git gives it 0, and JGit the end of the range before it.
  const isMeaningless = (field: number) => field % 2 === 0 && order.counts[field >> 1] === 0;
  return packBitRanges(order, start).flatMap((expected, field) => {
    const recorded = readUint32(bytes, 4 * field);
    if (recorded === expected || isMeaningless(field)) return [];
    const what = `${field % 2 ? "bit count" : "first bit"} of "${layer.packNames[field >> 1]}"`;
    const message = `the ${what} is ${recorded}, expected ${expected}`;
    return [errorAt(chunk.locate(4 * field), "pack-bits", message)];
  });
}
