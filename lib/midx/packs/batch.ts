// Decides which objects of the packs that a repack gathers go into which new pack.
import type { Pack } from "../../objects/pack/pack.ts";
import type { MidxContext } from "../context.ts";
import { countByPack } from "../entry_sources.ts";
import type { MidxLayer } from "../layer.ts";
import { type ChoiceRule, choosePacks, factsOf } from "./choice.ts";

/** What goes into one new pack. */
export interface Batch {
  readonly isPromisor: boolean;
  /** The packs that it replaces. */
  readonly packs: readonly Pack[];
  /** Its objects, as ascending positions in the layer. */
  readonly positions: Uint32Array;
}

/** Plans a new pack for each kind that has two or more packs to gather, the promisor pack first. */
export async function planBatches(
  { packs: folder, task }: MidxContext,
  layer: MidxLayer,
  rule: ChoiceRule,
): Promise<Batch[]> {
  const counts = countByPack(layer);
  const packOf = (name: string) => folder.require(name, layer.path);
  const listed = layer.packNames.map((name, number) => factsOf(packOf(name), counts[number]));

  const isTaken = new Uint8Array(layer.count);
  const batches: Batch[] = [];
  for (const chosen of choosePacks(listed, rule)) {
    const [{ isPromisor }] = chosen;
    const packs = chosen.map(({ name }) => packOf(name));
    const chosenSet = new Set(chosen);
    const isChosen = listed.map((candidate) => chosenSet.has(candidate));
    const positions = new Uint32Array(layer.count);
    let count = 0;
    for (let position = 0; position < layer.count; position++) {
      const packNumber = layer.packAt(position);
      // An object of a promisor pack goes into the new one even if the index takes it from a local
      // pack. Otherwise the old promisor pack could never be expired.
      const isWanted = isChosen[packNumber] ||
        (isPromisor && !listed[packNumber].isPromisor && isInAny(packs, layer.ids.idAt(position)));
      if (isWanted && !isTaken[position]) {
        isTaken[position] = 1;
        positions[count] = position;
        count++;
      }
      if (task.tick(0)) await task.pause();
    }
    batches.push({ isPromisor, packs, positions: positions.subarray(0, count) });
  }
  return batches;
}

function isInAny(packs: readonly Pack[], id: Uint8Array): boolean {
  return packs.some((pack) => pack.index.ids.find(id) >= 0);
}
