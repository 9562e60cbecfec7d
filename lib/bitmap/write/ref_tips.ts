// Turns the refs into the tips from which the commits for a bitmap are chosen.
import { toHex } from "../../core/bytes.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { refuseBroken } from "../../repository/refs/broken.ts";
import type { ScannedRef } from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { BitmapTip } from "../settings.ts";

/**
 * Lists the objects that refs name, each with the first such ref. One is preferred if
 * `pack.preferBitmapTips` matches any of its refs.
 */
export function* refTips(repo: LocalRepository): Steps<(BitmapTip & { ref: string })[]> {
  const { refs, objects, config, warn } = repo;
  const preferred = new IdSet(objects.idLength);
  for (const prefix of config.getAll("pack.preferBitmapTips")) {
    yield* refs.scan(prefix, ({ id }) => preferred.add(id));
  }

  const named = new IdSet(objects.idLength);
  const tips: (BitmapTip & { ref: string })[] = [];
  yield* refs.scan("refs/", (ref) => {
    if (named.add(ref.id) < tips.length) return;
    const id = toHex(startOf(repo, ref));
    tips.push({ id, ref: ref.name, preferred: preferred.find(ref.id) >= 0 });
  }, refuseBroken(warn));
  return tips;
}

/**
 * The object to start from for a ref. Like Git, this does without a lost tag if the ref records
 * what it led to.
 */
function startOf({ objects, warn }: LocalRepository, ref: ScannedRef): Uint8Array {
  const { id, peeled } = ref;
  if (peeled === undefined || objects.has(id)) return id;
  warn(`The tag ${toHex(id)} of the ref ${ref.name} is missing; going on from ${toHex(peeled)}`);
  return peeled;
}
