// The fanout table and the sorted IDs by which Git's index files find an object.
// https://git-scm.com/docs/gitformat-pack/2.55.0
import { compareBytes, fromHex, readUint32, toHex, writeUint32 } from "./bytes.ts";
import { withRoom } from "./columns.ts";
import { corruption, type FileLocation } from "./errors.ts";
import type { PagedBytes } from "./paged_bytes.ts";

/** The size in bytes of a fanout table: 256 running counts of IDs by first byte. */
export const FANOUT_SIZE = 1024;

/**
 * How often a search guesses by interpolation before it turns to halving, which has no bad case.
 */
const INTERPOLATED_PROBES = 6;

/** Selects an ID's second to fourth bytes from its first four. The fanout covers the first. */
const KEY_MASK = 0xffffff;

/** A fanout bucket gets a finer fanout once it has been searched once for this many of its IDs. */
const IDS_PER_SEARCH = 16;

/** A bucket with fewer IDs than this is quick to search as it is. */
const MIN_IDS_TO_REFINE = 128;

/**
 * Reads a fanout table into 257 numbers: IDs that start with byte `b` are at the positions from
 * `[b]` up to `[b + 1]`.
 */
export function decodeFanout(bytes: Uint8Array, location: FileLocation): Uint32Array {
  const fanout = new Uint32Array(257);
  for (let byte = 0; byte < 256; byte++) {
    fanout[byte + 1] = readUint32(bytes, byte * 4);
    if (fanout[byte + 1] < fanout[byte]) {
      throw corruption(
        "fanout-order",
        { file: location.file, chunk: location.chunk, offset: (location.offset ?? 0) + byte * 4 },
        `fanout entry ${byte} is ${fanout[byte + 1]}, expected at least ${fanout[byte]}`,
      );
    }
  }
  return fanout;
}

/** Writes a fanout table from the number of IDs that start with each byte. */
export function encodeFanout(countsByFirstByte: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(FANOUT_SIZE);
  let total = 0;
  for (let byte = 0; byte < 256; byte++) {
    total += countsByFirstByte[byte];
    writeUint32(bytes, byte * 4, total);
  }
  return bytes;
}

/** Writes the fanout table of IDs that lie back to back. */
export function fanoutOfIds(ids: Uint8Array, idLength: number): Uint8Array {
  const counts = new Uint32Array(256);
  for (let at = 0; at < ids.length; at += idLength) counts[ids[at]]++;
  return encodeFanout(counts);
}

/** Sorted object IDs under a fanout table, as in a pack index, a commit-graph and a MIDX. */
export class IdTable {
  readonly count: number;
  /** By first byte: how often that bucket has been searched, and its finer fanout if it has one. */
  readonly #searches = new Uint32Array(256);
  readonly #fineFanouts: (Uint32Array | undefined)[] = new Array(256).fill(undefined);

  /**
   * @param fanout As {@linkcode decodeFanout} returns it.
   * @param ids The ID at position `p` starts at byte `p * stride`.
   */
  constructor(
    readonly fanout: Uint32Array,
    readonly ids: PagedBytes,
    readonly idLength: number,
    readonly stride: number = idLength,
  ) {
    this.count = fanout[256];
  }

  /** Returns the position of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    return Math.max(-1, this.#search(id, at));
  }

  /**
   * Returns the position, or -1, of each of some IDs that lie back to back. If they are many, the
   * table passes through one buffer, a fanout bucket at a time, because getting memory for all of
   * it takes longer than reading it.
   */
  findEach(ids: Uint8Array): Int32Array {
    const { fanout, idLength, stride } = this;
    const positions = new Int32Array(ids.length / idLength);
    if (!this.ids.isCheaperToStream(positions.length)) {
      return positions.map((_, i) => this.find(ids, i * idLength));
    }

    let bucket: Uint8Array = new Uint8Array(0);
    for (const [byte, numbers] of Map.groupBy(positions.keys(), (i) => ids[i * idLength])) {
      const start = fanout[byte] * stride;
      const length = fanout[byte + 1] * stride - start;
      bucket = withRoom(bucket, length);
      this.ids.readInto(bucket.subarray(0, length), start);
      for (const i of numbers) positions[i] = Math.max(-1, this.#search(ids, i * idLength, bucket));
    }
    return positions;
  }

  /** Lists the positions of the IDs that start with some hex digits, in order. */
  findPrefix(prefix: string): number[] {
    const wanted = prefix.toLowerCase();
    if (wanted.length > 2 * this.idLength) return [];
    const found = this.#search(fromHex(wanted.padEnd(2 * this.idLength, "0")), 0);
    const positions: number[] = [];
    for (let position = found < 0 ? ~found : found; position < this.count; position++) {
      if (!this.hexAt(position).startsWith(wanted)) break;
      positions.push(position);
    }
    return positions;
  }

  /** Returns a view of the ID at a position. */
  idAt(position: number): Uint8Array {
    const at = position * this.stride;
    return this.ids.load(at, this.idLength).subarray(at, at + this.idLength);
  }

  /** Returns the ID at a position, in hex. */
  hexAt(position: number): string {
    const at = position * this.stride;
    return toHex(this.ids.load(at, this.idLength), at, this.idLength);
  }

  /**
   * Returns the ID's position, or the bitwise complement of where it would go. `bucket` may hold
   * the IDs that have its first byte.
   */
  #search(id: Uint8Array, at: number, bucket?: Uint8Array): number {
    const { idLength, stride } = this;
    let low = this.fanout[id[at]];
    let high = this.fanout[id[at] + 1];
    const origin = bucket === undefined ? 0 : low;

    // IDs are uniform, so the next bytes tell nearly where one is: fewer probes, fewer pages.
    const key = readUint32(id, at) & KEY_MASK;
    let lowKey = 0;
    let highKey = KEY_MASK;
    const fine = bucket === undefined ? this.#fineFanoutOf(id[at]) : undefined;
    if (fine !== undefined) {
      const shift = keyShiftOf(fine);
      low = fine[key >> shift];
      high = fine[(key >> shift) + 1];
      lowKey = key >> shift << shift;
      highKey = lowKey + (1 << shift) - 1;
    }
    for (let probe = 0; low < high; probe++) {
      const guess = probe < INTERPOLATED_PROBES && lowKey <= key && key <= highKey
        ? low + ((high - low) * (key - lowKey) / (highKey - lowKey + 1) | 0)
        : (low + high) >>> 1;
      const offset = (guess - origin) * stride;
      const peeked = bucket === undefined ? this.ids.peek(offset, idLength) : undefined;
      const ids = peeked ?? bucket ?? this.ids.load(offset, idLength);
      const start = peeked === undefined ? offset : 0;
      const guessKey = readUint32(ids, start) & KEY_MASK;
      const order = guessKey - key || compareBytes(ids, start, id, at, idLength);
      if (order === 0) return guess;
      if (order < 0) {
        low = guess + 1;
        lowKey = guessKey;
      } else {
        high = guess;
        highKey = guessKey;
      }
    }
    return ~low;
  }

  /** Counts a search of a bucket, and gives its finer fanout once that is worth making. */
  #fineFanoutOf(byte: number): Uint32Array | undefined {
    if (this.#fineFanouts[byte] !== undefined) return this.#fineFanouts[byte];
    const size = this.fanout[byte + 1] - this.fanout[byte];
    this.#searches[byte]++;
    if (size < MIN_IDS_TO_REFINE || this.#searches[byte] * IDS_PER_SEARCH < size) return undefined;
    this.#fineFanouts[byte] = this.#refine(this.fanout[byte], size);
    return this.#fineFanouts[byte];
  }

  /**
   * Makes a fanout of one bucket by the first bits of its keys, with a few IDs to an entry. In a
   * large table every probe waits for memory, and with this most searches need a single one.
   */
  #refine(first: number, size: number): Uint32Array {
    const { stride } = this;
    const ids = this.ids.load(first * stride, (size - 1) * stride + this.idLength);
    const fine = new Uint32Array((1 << Math.min(24, 30 - Math.clz32(size))) + 1);
    const shift = keyShiftOf(fine);
    for (let position = first; position < first + size; position++) {
      fine[((readUint32(ids, position * stride) & KEY_MASK) >> shift) + 1]++;
    }
    fine[0] = first;
    for (let i = 1; i < fine.length; i++) fine[i] += fine[i - 1];
    return fine;
  }
}

/** How far to shift a key of 24 bits to get its entry in a finer fanout. */
function keyShiftOf(fine: Uint32Array): number {
  return Math.clz32(fine.length - 1) - 7;
}
