// Reads the candidates of a search from their old packs, on any thread.
import type { HashAlgorithm } from "../../../core/hash.ts";
import { FilePool } from "../../../io/file_source.ts";
import type { ObjectType } from "../../object.ts";
import { PackCursor } from "../cursor.ts";
import { Pack, type PackListing } from "../pack.ts";
import { Unpacker } from "../unpacker.ts";
import { PackWindow } from "../window.ts";
import type { Candidates } from "./candidates.ts";
import { requireId } from "./checks.ts";

/** The cache for the candidates that are deltas in their old packs. */
const CACHE_SIZE = 16 * 2 ** 20;

/** Every thread inflates many large objects, so their garbage would add up. */
const SPARES_MEMORY = true;

/** The candidates, and the packs that they are in. */
export interface CandidateSources {
  readonly hash: HashAlgorithm;
  readonly packs: readonly PackListing[];
  readonly candidates: Candidates;
}

/** One thread's means of reading candidates, which it knows by their rows. */
export class CandidateReader implements Disposable {
  readonly #candidates: Candidates;
  readonly #packs: readonly Pack[];
  /** Candidates are read in no order of their packs, so the blocks are small. */
  readonly #cursor = new PackCursor(new PackWindow({ blockSize: 2 ** 11, blockCount: 1 }));
  #unpacker: Unpacker | undefined;

  constructor({ hash, packs, candidates }: CandidateSources) {
    const pool = new FilePool();
    this.#candidates = candidates;
    this.#packs = packs.map((listing) => new Pack(listing, hash, pool));
  }

  /** Reads a candidate's content into the array that `allocate` gives. */
  read(row: number, allocate: (size: number) => Uint8Array): Uint8Array {
    const { sourceNumbers, offsets, wholeLengths } = this.#candidates;
    const pack = this.#packs[sourceNumbers[row]];
    if (wholeLengths[row] > 0) {
      this.#cursor.seek(pack, offsets[row]);
      const data = allocate(this.#cursor.checkedSize());
      this.#cursor.inflate(data, SPARES_MEMORY);
      return data;
    }
    this.#unpacker ??= new Unpacker(CACHE_SIZE);
    const lent = this.#unpacker.unpack(pack, offsets[row]).data;
    const data = allocate(lent.length);
    data.set(lent);
    return data;
  }

  /** Throws unless the content that was read for a candidate hashes to its ID. */
  requireId(row: number, data: Uint8Array): void {
    const { sourceNumbers, offsets, types } = this.#candidates;
    const object = { type: types[row] as ObjectType, data };
    requireId(object, this.idOf(row), this.#packs[sourceNumbers[row]], offsets[row]);
  }

  idOf(row: number): Uint8Array {
    const { ids, members } = this.#candidates;
    const idLength = ids.length / members.length;
    return ids.subarray(row * idLength, (row + 1) * idLength);
  }

  [Symbol.dispose](): void {
    for (const pack of this.#packs) pack.close();
  }
}
