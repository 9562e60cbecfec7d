// Turns a group of refs, such as `--tags`, into the tips of a walk.
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { COMMIT } from "../../objects/object.ts";
import { refuseBroken, warnOfDangling } from "../../repository/refs/broken.ts";
import { asScanned, type ScannedRef } from "../../repository/refs/refs.ts";
import type { Query } from "../query/query.ts";
import type { Tip } from "./ranges.ts";

/** The prefix of the refs that each flag stands for. */
export const REF_GROUPS: ReadonlyMap<string, string> = new Map([
  ["--all", "refs/"],
  ["--branches", "refs/heads/"],
  ["--tags", "refs/tags/"],
  ["--remotes", "refs/remotes/"],
]);

/** A tip whose ID stays in a set, since there may be millions and few walks ask for it. */
class RefTip implements Tip {
  readonly left = false;

  constructor(
    readonly named: IdSet,
    readonly number: number,
    readonly commit: number | undefined,
    readonly excluded: boolean,
  ) {}

  get id(): Uint8Array {
    return this.named.idAt(this.number);
  }
}

/** Resolves a group of refs. An object gives one tip, however many of them name it. */
export function* refTips(query: Query, group: string, excluded: boolean): Steps<Tip[]> {
  const { commits, resolver } = query;
  const { refs, objects, warn } = query.repo;
  const named = new IdSet(objects.idLength);
  const tips: Tip[] = [];
  function add(ref: ScannedRef): void {
    if (named.add(ref.id) < tips.length) return;
    const { id, type } = resolver.peelRef(ref);
    const commit = type === COMMIT ? commits.load(commits.numberOf(id)) : undefined;
    tips.push(new RefTip(named, tips.length, commit, excluded));
  }

  const onBroken = refuseBroken(warn);
  yield* refs.scan(REF_GROUPS.get(group)!, add, onBroken, warnOfDangling(warn));
  const heads = group === "--all" ? ["HEAD", ...refs.otherHeads()] : [];
  for (const name of heads) {
    const id = refs.resolve(name);
    const broken = id === undefined ? refs.brokenRef(name) : undefined;
    if (id !== undefined) add(asScanned({ name, id }));
    if (broken !== undefined) onBroken(broken);
  }
  return tips;
}
