/** A seeded source of random numbers. */
export function seededRandom(seed) {
  let state = seed;
  function fraction() {
    state = state + 0x9e3779b9 | 0;
    let mixed = Math.imul(state ^ state >>> 16, 0x21f0aaad);
    mixed = Math.imul(mixed ^ mixed >>> 15, 0x735a2d97);
    return ((mixed ^ mixed >>> 15) >>> 0) / 2 ** 32;
  }
  const below = (limit) => Math.floor(fraction() * limit);
  return {
    below,
    chance: (probability) => fraction() < probability,
    pick: (items) => items[below(items.length)],
    bytes: (length) => Uint8Array.from({ length }, () => below(256)),
  };
}

/** The seeds that a randomized test tries: 1 to `count`, or to `GITCHUNK_SEEDS` if that is set. */
export function seeds(count) {
  const asked = Deno.env.get("GITCHUNK_SEEDS") ?? `${count}`;
  if (!/^[1-9]\d*$/.test(asked)) {
    throw new RangeError(`GITCHUNK_SEEDS is "${asked}", expected a whole number above 0`);
  }
  return Array.from({ length: Number(asked) }, (_, index) => index + 1);
}
