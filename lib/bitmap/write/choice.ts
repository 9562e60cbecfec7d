// Chooses the commits that get an entry: all recent ones, which fetches ask about, and ever fewer
// of the older ones, which only bound the length of a walk. The spacing is Git's, so that the two
// demand the same objects of a repository that lacks some.

/** This many of the newest commits all get an entry. */
const RECENT = 101;

/** Past them, one commit is chosen from each stretch. Stretches grow to this length. */
const STRETCH = 101;

/** From this many commits back, stretches grow again. */
const DEEP_HISTORY = 20_000;

/** The length to which they grow there. */
const DEEP_STRETCH = 5001;

/** The rows of the commits that are chosen over their neighbors, the strongest claim first. */
export interface Claims {
  /** The tips that the user prefers. */
  readonly preferred: ReadonlySet<number>;
  /** The commits with an entry in an old bitmap. Keeping them spares comparing any old trees. */
  readonly carried?: ReadonlySet<number>;
  isMerge(row: number): boolean;
}

/** Chooses one commit from each stretch of some candidates that come newest first. */
export function chooseCommits(
  candidates: Uint32Array,
  { preferred, carried, isMerge }: Claims,
): Set<number> {
  const chosen = new Set<number>();
  for (let start = 0; start < candidates.length;) {
    const length = stretchAt(start);
    const stretch = candidates.subarray(start, start + length);
    start += length;
    if (stretch.length < length) break;
    const claimant = stretch.find((row) => preferred.has(row)) ??
      stretch.findLast((row) => carried?.has(row)) ??
      stretch.findLast(isMerge);
    chosen.add(claimant ?? stretch.at(-1)!);
  }
  return chosen;
}

/** The length of the stretch that starts after `age` newer commits. */
function stretchAt(age: number): number {
  if (age < RECENT) return 1;
  if (age < DEEP_HISTORY) return Math.min(age - RECENT + 2, STRETCH);
  return Math.max(STRETCH, Math.min(age - DEEP_HISTORY + 1, DEEP_STRETCH));
}
