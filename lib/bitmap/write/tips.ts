// Walks from the tips to the commits that may get an entry.
import { parseId } from "../../core/arguments.ts";
import { toHex } from "../../core/bytes.ts";
import { MissingObjectError } from "../../core/errors.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { COMMIT, TAG } from "../../objects/object.ts";
import { tagChain } from "../../objects/tag.ts";
import { extendNameHash } from "../format.ts";
import type { BitmapTip } from "../settings.ts";
import type { BuildContext, LayerCommits } from "./commits.ts";
import type { ObjectFacts } from "./object_facts.ts";
import { refTips } from "./ref_tips.ts";

/** An object to start from, and the ref that names it, if one does. */
type Tip = BitmapTip & { readonly ref?: string };

/** The commits that some tips lead to, and the numbers of the preferred ones among them. */
interface PeeledTips {
  readonly ids: IdSet;
  readonly preferred: ReadonlySet<number>;
}

/** Walks from the given tips, or else from the refs. Returns the rows of the preferred ones. */
export async function addTips(
  context: BuildContext,
  given: readonly BitmapTip[] | undefined,
  commits: LayerCommits,
  facts: ObjectFacts,
): Promise<Set<number>> {
  const { repo, task } = context;
  const preferredRows = new Set<number>();
  const tips: readonly Tip[] = given ?? await task.run(refTips(repo));
  if (repo.shallowCommits()?.length) {
    repo.warn("The bitmap gets no entries: in a shallow clone, a deeper fetch would falsify them");
    return preferredRows;
  }
  task.begin("Finding commits");
  const { ids, preferred } = await commits.alongside(() =>
    task.run(peelTips(context, tips, facts))
  );
  for (let nth = 0; nth < ids.size; nth++) {
    const row = await commits.add(ids.idAt(nth));
    if (preferred.has(nth)) preferredRows.add(row);
    if (task.tick(0)) await task.pause();
  }
  return preferredRows;
}

/** Follows the tips' tags, and tells `facts` of those. Throws if an object is missing. */
function* peelTips(
  { repo, bitmaps }: BuildContext,
  tips: readonly Tip[],
  facts: ObjectFacts,
): Steps<PeeledTips> {
  const ids = new IdSet(repo.objects.idLength);
  const preferred = new Set<number>();
  for (const tip of tips) {
    const { tags, id, type } = tagChain(repo.objects, parseId(tip.id, repo.hash));
    for (const { id, name } of tags) {
      facts.learn(bitmaps.bitOrder.find(id), TAG, extendNameHash(0, name, 0, name.length));
    }
    if (type === COMMIT) {
      const nth = ids.add(id);
      if (tip.preferred) preferred.add(nth);
    } else if (type === undefined) {
      const error = new MissingObjectError(toHex(id), repo.objectDir);
      if (tip.ref !== undefined) error.message += ` (the ref ${tip.ref} leads to it)`;
      throw error;
    }
    yield;
  }
  return { ids, preferred };
}
