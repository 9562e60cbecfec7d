import { equalBytes, toHex, viewOf } from "../../core/bytes.ts";
import { errorFromFinding } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import { readFullySync } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { crc32 } from "../zlib/crc32.ts";
import type { PackCursor } from "./cursor.ts";
import { type PackOrder, packOrderOf, rankOf } from "./order.ts";
import type { Pack } from "./pack.ts";

const PIECE_SIZE = 2 ** 18;

/** Shared by all packs. A piece must be used before anything is awaited. */
const buffer = new Uint8Array(PIECE_SIZE);

/** Throws unless a pack's index has the right checksum, and is the index of that pack. */
export async function requireSoundIndex(pack: Pack, task: Task): Promise<void> {
  const fault = await checkTrailer(pack.index.source, pack.hash, task);
  if (fault !== undefined) throw errorFromFinding(fault);
  pack.openPack();
}

/** A pack's entries as stored, by rank, for those who must be sure that they are intact. */
export class PackEntries {
  readonly #order: PackOrder;

  /** Checks the index, and the whole pack if the index is too old to have CRCs. */
  static async open(pack: Pack, task: Task): Promise<PackEntries> {
    await requireSoundIndex(pack, task);
    const fault = pack.index.version === 1 && await checkTrailer(pack.source, pack.hash, task);
    if (fault) throw errorFromFinding(fault);
    return new PackEntries(pack);
  }

  private constructor(readonly pack: Pack) {
    this.#order = packOrderOf(pack);
  }

  offsetOf(rank: number): number {
    return this.#order.offsets[rank];
  }

  /** A view of an entry's ID. */
  idOf(rank: number): Uint8Array {
    return this.pack.index.ids.idAt(this.#order.positions[rank]);
  }

  /** The rank of the entry at an offset, which must be the object with an ID if one is given. */
  rankAt(offset: number, id?: Uint8Array): number {
    const rank = rankOf(this.#order, offset);
    if (rank >= 0 && (id === undefined || equalBytes(id, this.idOf(rank)))) return rank;
    const what = id === undefined ? "an entry" : `the entry of ${toHex(id)}`;
    throw this.pack.corrupt(
      offset,
      `expected ${what} to start here, but the pack's index disagrees`,
    );
  }

  /** Moves a cursor to an entry. Returns the rank of its delta base, or -1 if it has none. */
  seek(cursor: PackCursor, rank: number): number {
    cursor.seek(this.pack, this.offsetOf(rank));
    return cursor.baseOffset < 0 ? -1 : this.rankAt(cursor.baseOffset);
  }

  /** An entry's bytes, in pieces that are lent. Throws at the end if their CRC-32 is wrong. */
  *read(rank: number): Generator<Uint8Array> {
    const { pack } = this;
    const start = this.offsetOf(rank);
    const end = this.offsetOf(rank + 1);
    let crc = 0;
    for (let at = start; at < end; at += PIECE_SIZE) {
      const piece = readFullySync(pack.source, buffer.subarray(0, end - at), at);
      crc = crc32(viewOf(piece), 0, piece.length, crc);
      yield piece;
    }
    if (crc === (pack.index.crcAt(this.#order.positions[rank]) ?? crc) && end > start) return;
    throw pack.failedCrc(start, this.#order.positions[rank]);
  }
}
