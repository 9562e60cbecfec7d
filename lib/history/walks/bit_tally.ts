/**
 * A counter for each bit of a bit set. The counters are stored by binary digit, one plane of words
 * for each, so that a single addition serves 32 of them.
 */
export class BitTally {
  readonly #words: number;
  readonly #planes: Int32Array;

  constructor(words: number) {
    this.#words = words;
    this.#planes = new Int32Array(32 * words);
  }

  /** Adds `amount` to the counter of each bit that is set, or with `invert`, that is not. */
  add(bits: Int32Array, invert: boolean, amount: number): void {
    const planes = this.#planes;
    const words = this.#words;
    const flip = invert ? -1 : 0;
    for (let digit = 0; amount >> digit !== 0; digit++) {
      if ((amount >> digit & 1) === 0) continue;
      for (let word = 0; word < words; word++) {
        for (let carry = bits[word] ^ flip, at = 32 * word + digit; carry !== 0; at++) {
          const old = planes[at];
          planes[at] = old ^ carry;
          carry &= old;
        }
      }
    }
  }

  count(bit: number): number {
    let count = 0;
    for (let digit = 0; digit < 31; digit++) {
      count |= (this.#planes[(bit & ~31) + digit] >>> (bit & 31) & 1) << digit;
    }
    return count;
  }
}
