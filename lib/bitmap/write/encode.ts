import {
  concatBytes,
  encodeText,
  encodeUint32s,
  fromHex,
  writeUint32,
  writeUint64,
} from "../../core/bytes.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { withTrailer } from "../../io/trailer.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { type Bits, newBits, xorOf } from "../bits.ts";
import { applyEwah, encodeEwah } from "../ewah.ts";
import {
  CLOSED,
  ENTRY_HEAD_SIZE,
  HASH_CACHE,
  LOOKUP_ROW_SIZE,
  LOOKUP_TABLE,
  NO_ROW,
  SIGNATURE,
  VERSION,
} from "../format.ts";
import type { BitmapEntry } from "../layer.ts";

/** How many of the entries before it an entry tries as its XOR base. */
const XOR_CANDIDATES = 10;

/** What goes into a bitmap file. */
export interface BitmapContent {
  /** The checksum of the owner. */
  readonly checksum: string;
  /** The number of objects, those of lower owners included. */
  readonly bitCount: number;
  /** The sets of commits, trees, blobs and tags. */
  readonly types: readonly Bits[];
  /** The commits' positions and compressed sets, with similar sets close together. */
  readonly commits: readonly { position: ChainPosition; reach: Uint8Array }[];
  readonly nameHashes: Int32Array | undefined;
  readonly lookupTable: boolean;
}

/** Encodes a bitmap file, with its trailer. */
export async function encodeBitmap(
  content: BitmapContent,
  hash: HashAlgorithm,
  task: Task,
): Promise<Uint8Array> {
  const { commits, nameHashes, lookupTable } = content;
  const flags = CLOSED | (nameHashes ? HASH_CACHE : 0) | (lookupTable ? LOOKUP_TABLE : 0);
  const pieces = [
    encodeText(SIGNATURE),
    encodeUint32s([VERSION << 16 | flags, commits.length]),
    fromHex(content.checksum),
    ...content.types.map(encodeEwah),
  ];

  const entries: BitmapEntry[] = [];
  const xor = new XorChooser(content.bitCount);
  let offset = pieces.reduce((size, piece) => size + piece.length, 0);
  task.begin("Compressing bitmaps", commits.length);
  for (const { position, reach } of commits) {
    const { xorOffset, stored } = xor.next(reach);
    const head = new Uint8Array(ENTRY_HEAD_SIZE);
    writeUint32(head, 0, position);
    head[4] = xorOffset;
    entries.push({ position, offset, base: xorOffset === 0 ? -1 : entries.length - xorOffset });
    pieces.push(head, stored);
    offset += head.length + stored.length;
    if (task.tick()) await task.pause();
  }

  if (lookupTable) pieces.push(encodeLookupTable(entries));
  if (nameHashes) pieces.push(encodeUint32s(nameHashes));
  return concatBytes(await withTrailer(pieces, hash));
}

/** Stores each set as it is, or as its difference from a recent one, whichever is shortest. */
class XorChooser {
  /** The last sets, the newest first. */
  readonly #recent: Bits[] = [];
  readonly #difference: Bits;
  /** By 64-bit word: for how many more sets it may differ between the newest and a candidate. */
  readonly #unsettledFor: Uint8Array;
  readonly #unsettled: Int32Array;

  constructor(readonly bitCount: number) {
    this.#difference = newBits(bitCount);
    this.#unsettledFor = new Uint8Array(this.#difference.length / 2);
    this.#unsettled = new Int32Array(this.#difference.length / 2);
  }

  /** Takes the next set. Returns what to store, and how many entries back its base is, or 0. */
  next(compressed: Uint8Array): { xorOffset: number; stored: Uint8Array } {
    const recent = this.#recent;
    const bits = recent.length > XOR_CANDIDATES ? recent.pop()!.fill(0) : newBits(this.bitCount);
    applyEwah(compressed, 0, bits, "or");
    recent.unshift(bits);

    const words = this.#unsettledWords(bits, recent[1] ?? bits);
    let xorOffset = 0;
    for (let other = 1, least = Infinity; other < recent.length; other++) {
      const distance = countDifferentWords(bits, recent[other], words, least);
      if (distance >= least) continue;
      xorOffset = other;
      least = distance;
    }

    const stored = encodeEwah(xorOf(bits, recent[xorOffset], this.#difference));
    const isShorter = xorOffset > 0 && stored.length < compressed.length;
    return isShorter ? { xorOffset, stored } : { xorOffset: 0, stored: compressed };
  }

  /** Lists where the words start that have changed within the last sets. No others can differ. */
  #unsettledWords(bits: Bits, previous: Bits): Int32Array {
    const unsettledFor = this.#unsettledFor;
    let count = 0;
    for (let word = 0; word < unsettledFor.length; word++) {
      if (differAt(bits, previous, 2 * word)) unsettledFor[word] = XOR_CANDIDATES;
      if (unsettledFor[word] === 0) continue;
      unsettledFor[word]--;
      this.#unsettled[count] = 2 * word;
      count++;
    }
    return this.#unsettled.subarray(0, count);
  }
}

/** Counts, up to a limit, in how many of some 64-bit words two sets differ. */
function countDifferentWords(a: Bits, b: Bits, words: Int32Array, limit: number): number {
  let count = 0;
  for (let i = 0; i < words.length && count < limit; i++) if (differAt(a, b, words[i])) count++;
  return count;
}

function differAt(a: Bits, b: Bits, at: number): boolean {
  return (a[at] ^ b[at] | a[at + 1] ^ b[at + 1]) !== 0;
}

/** Makes the lookup table, which lists the entries by position. */
function encodeLookupTable(entries: readonly BitmapEntry[]): Uint8Array {
  const sorted = entries.toSorted((a, b) => a.position - b.position);
  const rows = new Map(sorted.map((entry, row) => [entry, row]));
  const bytes = new Uint8Array(sorted.length * LOOKUP_ROW_SIZE);
  sorted.forEach(({ position, offset, base }, row) => {
    writeUint32(bytes, row * LOOKUP_ROW_SIZE, position);
    writeUint64(bytes, row * LOOKUP_ROW_SIZE + 4, offset);
    writeUint32(bytes, row * LOOKUP_ROW_SIZE + 12, base < 0 ? NO_ROW : rows.get(entries[base])!);
  });
  return bytes;
}
