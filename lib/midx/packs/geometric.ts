// Chooses the packs to roll up so that their object counts form a geometric series. The number of
// packs then grows only with the logarithm of the number of objects.

/** A pack, as far as the choice depends on it. */
export interface WeighedPack {
  /** The number of its objects. */
  readonly count: number;
  /** The length of its `.pack` file. */
  readonly size: number;
}

/**
 * Chooses the fewest of the smallest packs that must become one, for each pack to have at least
 * `factor` times the objects of the next smaller one. A pack of half the size limit is full and
 * takes no part, since it could otherwise be rolled up and split again without end.
 */
export function chooseRollUp<T extends WeighedPack>(
  packs: readonly T[],
  factor: number,
  sizeLimit: number,
): T[] {
  const sorted = packs.filter(({ size }) => size < sizeLimit / 2).sort((a, b) => a.count - b.count);
  const lastOutOfStep = sorted.findLastIndex(({ count }, i) =>
    i > 0 && count < factor * sorted[i - 1].count
  );
  const chosen: T[] = [];
  let total = 0;
  for (const pack of sorted) {
    if (chosen.length > lastOutOfStep && pack.count >= factor * total) break;
    chosen.push(pack);
    total += pack.count;
  }
  return chosen;
}
