import type { ChainPosition } from "../../layers/chain.ts";
import type { BitmapChain } from "../chain.ts";
import { OBJECT_TYPES } from "../format.ts";
import type { BitmapRequest } from "../settings.ts";
import { ReachBuilder, type Reaches } from "./builder.ts";
import { carry, UnfitBitmapError } from "./carried.ts";
import { type Choice, findOldEntries, planCarry } from "./carry_plan.ts";
import { chooseCommits } from "./choice.ts";
import { type BuildContext, LayerCommits } from "./commits.ts";
import { encodeBitmap } from "./encode.ts";
import { ObjectFacts } from "./object_facts.ts";
import { RecipeMaker } from "./recipes.ts";
import { addTips } from "./tips.ts";

/** Chooses the commits that get an entry. It keeps those that are `carried` where it can. */
type Chooser = (carried?: ReadonlySet<number>) => Choice;

/** The rows of the chosen commits, the newest first, with their sets. */
interface Entries {
  readonly chosen: ReadonlySet<number>;
  readonly reaches: Reaches;
}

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
  const choose: Chooser = (carried) => {
    const chosen = chooseCommits(candidates, { preferred, carried, isMerge });
    return { commits, chosen, newestFirst: chosen.size > 0 ? newestFirst : candidates };
  };

  const builtOnOld = old && candidates.length > 0
    ? await buildOnOld(context, commits, choose, facts, old)
    : undefined;
  const { chosen, reaches } = builtOnOld ?? await buildFromObjects(context, choose(), facts);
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

/** Works out the chosen commits' sets, and completes `facts`, by comparing every commit's tree. */
async function buildFromObjects(
  context: BuildContext,
  { commits, newestFirst, chosen }: Choice,
  facts: ObjectFacts,
): Promise<Entries> {
  const recipes = await context.task.run(new RecipeMaker(commits).add(chosen));
  const builder = await ReachBuilder.prepare(context, commits, newestFirst, facts);
  return { chosen, reaches: await builder.buildAll(recipes) };
}

/** Does the same with the help of old bitmaps. Gives nothing if they prove unfit. */
async function buildOnOld(
  context: BuildContext,
  commits: LayerCommits,
  choose: Chooser,
  facts: ObjectFacts,
  old: BitmapChain,
): Promise<Entries | undefined> {
  const { task, bitmaps: { bitOrder } } = context;
  const rows = findOldEntries(old, commits);
  const choice = choose(new Set(rows.values()));
  const plan = await task.run(planCarry(old, rows, choice));
  let carried: Reaches | undefined;
  try {
    const builder = await ReachBuilder.prepare(context, commits, plan.compared, facts, async () => {
      carried = await task.run(carry(old, plan, { bitOrder, commits, facts }));
    });
    return { chosen: choice.chosen, reaches: await builder.buildAll(plan.recipes, carried) };
  } catch (error) {
    if (!(error instanceof UnfitBitmapError)) throw error;
  }
}
