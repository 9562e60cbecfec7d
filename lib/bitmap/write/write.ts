import { parseId } from "../../core/arguments.ts";
import { toHex } from "../../core/bytes.ts";
import { MissingObjectError } from "../../core/errors.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { COMMIT, TAG } from "../../objects/object.ts";
import { tagChain } from "../../objects/tag.ts";
import type { BitmapChain } from "../chain.ts";
import { extendNameHash, OBJECT_TYPES } from "../format.ts";
import type { BitmapRequest, BitmapTip } from "../settings.ts";
import { ReachBuilder } from "./builder.ts";
import { CarriedBitmap } from "./carried.ts";
import { chooseCommits } from "./choice.ts";
import { type BuildContext, LayerCommits } from "./commits.ts";
import { encodeBitmap } from "./encode.ts";
import { ObjectFacts } from "./object_facts.ts";
import { RecipeMaker } from "./recipes.ts";
import { refTips } from "./ref_tips.ts";

/**
 * Makes the bitmap file of an index's top owner. `mayChoose` tells whether the commit at a position
 * may get an entry. Throws if a chosen commit reaches an object outside the index. `old` may
 * have the sound bitmaps of an earlier index to build on, if the new one has a single owner.
 */
export async function makeBitmap(
  context: BuildContext,
  request: BitmapRequest,
  mayChoose: (position: ChainPosition) => boolean,
  old?: BitmapChain,
): Promise<Uint8Array> {
  const { repo, task } = context;
  const { bitOrder } = context.bitmaps;
  const commits = new LayerCommits(context);
  const facts = new ObjectFacts(bitOrder);
  const preferred = await addTips(context, request.tips, commits, facts);

  const positionOf = (row: number) => bitOrder.positionOf(commits.bitOf(row));
  const newestFirst = await context.task.run(commits.ownNewestFirst());
  const candidates = newestFirst.filter((row) => mayChoose(positionOf(row)));
  const isMerge = (row: number) => commits.table.parentCount(row) > 1;
  const chosen = chooseCommits(candidates, (row) => preferred.has(row), isMerge);

  const index = { bitOrder, commits };
  const carried = old && chosen.size > 0 ? await task.run(CarriedBitmap.of(old, index)) : undefined;
  const recipes = await task.run((carried?.recipeMaker ?? new RecipeMaker(commits)).add(chosen));
  let compared = chosen.size > 0 ? newestFirst : candidates;
  if (carried) compared = await task.run(carried.narrow(compared, recipes.values(), facts));
  const builder = await ReachBuilder.prepare(context, commits, compared, facts);
  const reaches = await builder.buildAll(recipes, carried?.reaches);
  const oldestFirst = [...chosen].reverse();
  const content = {
    checksum: bitOrder.owners.at(-1)!.checksum,
    bitCount: bitOrder.count,
    types: OBJECT_TYPES.map((type) => facts.ofType(type)),
    commits: oldestFirst.map((row) => ({ position: positionOf(row), reach: reaches.get(row)! })),
    nameHashes: request.hashCache ? facts.nameHashes() : undefined,
    lookupTable: request.lookupTable,
  };
  return await encodeBitmap(content, repo.hash, task);
}

/** Walks from the given tips, or else from the refs. Returns the rows of the preferred ones. */
async function addTips(
  { repo, bitmaps, task }: BuildContext,
  given: readonly BitmapTip[] | undefined,
  commits: LayerCommits,
  facts: ObjectFacts,
): Promise<Set<number>> {
  const preferredRows = new Set<number>();
  const tips: readonly (BitmapTip & { ref?: string })[] = given ?? await task.run(refTips(repo));
  if (repo.shallowCommits()?.length) {
    repo.warn("The bitmap gets no entries: in a shallow clone, a deeper fetch would falsify them");
    return preferredRows;
  }
  task.begin("Finding commits");
  for (const tip of tips) {
    const { tags, id, type } = tagChain(repo.objects, parseId(tip.id, repo.hash));
    for (const { id, name } of tags) {
      facts.learn(bitmaps.bitOrder.find(id), TAG, extendNameHash(0, name, 0, name.length));
    }
    if (type === COMMIT) {
      const row = await commits.add(id);
      if (tip.preferred) preferredRows.add(row);
    } else if (type === undefined) {
      const error = new MissingObjectError(toHex(id), repo.objectDir);
      if (tip.ref !== undefined) error.message += ` (the ref ${tip.ref} leads to it)`;
      throw error;
    }
    if (task.tick(0)) await task.pause();
  }
  return preferredRows;
}
