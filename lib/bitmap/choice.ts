// Chooses the commits that get an entry: all recent ones, which fetches ask about, and ever fewer
// of the older ones, which only bound the length of a walk. The spacing is Git's, so that the two
// demand the same objects of a repository that lacks some.

/** This many of the newest commits all get an entry. */
const RECENT = 101;

/** Past them, one is chosen from each stretch of this many, and stretches grow in deep history. */
const STRETCH = 101, DEEP_HISTORY = 20_000, DEEP_STRETCH = 5001;

/** Picks from candidates that come newest first. A preferred commit beats a merge beats others. */
export function chooseCommits(
  candidates: Uint32Array,
  isPreferred: (row: number) => boolean,
  isMerge: (row: number) => boolean,
): Set<number> {
  const chosen = new Set<number>();
  for (let start = 0; start < candidates.length;) {
    const length = stretchAt(start), stretch = candidates.subarray(start, start += length);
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
