import { parseId } from "../../core/arguments.ts";
import { fromHex, toHex } from "../../core/bytes.ts";
import { MissingObjectError } from "../../core/errors.ts";
import { COMMIT, TAG } from "../../objects/object.ts";
import { tagChain } from "../../objects/tag.ts";
import { refuseBroken } from "../../repository/refs/broken.ts";
import type { Ref } from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { extendNameHash, OBJECT_TYPES } from "../format.ts";
import type { BitmapRequest, BitmapTip } from "../settings.ts";
import { ReachBuilder } from "./builder.ts";
import { type BuildContext, LayerCommits } from "./commits.ts";
import { encodeBitmap } from "./encode.ts";
import { ObjectFacts } from "./object_facts.ts";

/**
 * Makes the bitmap file of an index's top owner. `mayChoose` tells whether the commit at an index
 * position may get an entry. Throws if a chosen commit reaches an object outside the index.
 */
export async function makeBitmap(
  context: BuildContext,
  request: BitmapRequest,
  mayChoose: (position: number) => boolean,
): Promise<Uint8Array> {
  const { repo, index: { bitOrder }, task } = context;
  const history = new LayerCommits(context);
  const facts = new ObjectFacts(bitOrder);
  const preferred = await addTips(context, request.tips, history, facts);
  const positionOf = (row: number) => bitOrder.positionOf(history.bitOf(row));
  const newestFirst = history.ownNewestFirst();
  const candidates = newestFirst.filter((row) => mayChoose(positionOf(row)));
  const isMerge = (row: number) => history.table.parentCount(row) > 1;
  const chosen = chooseCommits(candidates, (row) => preferred.has(row), isMerge);

  const compared = chosen.size > 0 ? newestFirst : candidates;
  const builder = await ReachBuilder.prepare(context, history, compared, facts);
  const reaches = await builder.buildAll(chosen);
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
  { repo, index, task }: BuildContext,
  given: readonly BitmapTip[] | undefined,
  history: LayerCommits,
  facts: ObjectFacts,
): Promise<Set<number>> {
  const preferredRows = new Set<number>();
  const tips: readonly (BitmapTip & { ref?: string })[] = given ?? refTips(repo);
  if (repo.shallowCommits()?.length) {
    repo.warn("The bitmap gets no entries: in a shallow clone, a deeper fetch would falsify them");
    return preferredRows;
  }
  task.begin("Finding commits");
  for (const tip of tips) {
    const { tags, id, type } = tagChain(repo.objects, parseId(tip.id, repo.hash));
    for (const { id, name } of tags) {
      facts.learn(index.bitOrder.find(id), TAG, extendNameHash(0, name, 0, name.length));
    }
    if (type === COMMIT) {
      const row = await history.add(id);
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

function refTips(repo: LocalRepository): (BitmapTip & { ref: string })[] {
  const prefixes = repo.config.getAll("pack.preferBitmapTips");
  return repo.refs.list("refs/", refuseBroken(repo.warn)).map((ref) => ({
    id: startOf(repo, ref),
    ref: ref.name,
    preferred: prefixes.some((prefix) => ref.name.startsWith(prefix)),
  }));
}

/** A ref's object. Like Git, this does without a lost tag if the ref records what it led to. */
function startOf({ objects, warn }: LocalRepository, { name, id, peeled }: Ref): string {
  if (peeled === undefined || objects.has(fromHex(id))) return id;
  warn(`The tag ${id} of the ref ${name} is missing; going on from ${peeled}`);
  return peeled;
}

// Chooses the commits that get an entry: all recent ones, which fetches ask about, and ever fewer
// of the older ones, which only bound the length of a walk. The spacing is Git's, so that the two
// demand the same objects of a repository that lacks some.

/** This many of the newest commits all get an entry. */
const RECENT = 101;

/** Past them, one is chosen from each stretch of this many, and stretches grow in deep history. */
const STRETCH = 101;
const DEEP_HISTORY = 20_000;
const DEEP_STRETCH = 5001;

/** EntrySelection from candidates that come newest first. A preferred commit beats a merge beats others. */
export function chooseCommits(
  candidates: Uint32Array,
  isPreferred: (row: number) => boolean,
  isMerge: (row: number) => boolean,
): Set<number> {
  const chosen = new Set<number>();
  for (let start = 0; start < candidates.length;) {
    const length = stretchAt(start);
    const stretch = candidates.subarray(start, start += length);
    if (stretch.length < length) break;
    chosen.add(stretch.find(isPreferred) ?? stretch.findLast(isMerge) ?? stretch.at(-1)!);
  }
  return chosen;
}

function stretchAt(age: number): number {
  if (age < RECENT) return 1;
  if (age < DEEP_HISTORY) return Math.min(age - RECENT + 2, STRETCH);
  return Math.max(STRETCH, Math.min(age - DEEP_HISTORY + 1, DEEP_STRETCH));
}
