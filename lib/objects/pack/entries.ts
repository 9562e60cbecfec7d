// Reads a pack's entries as they are stored, with checks, for the jobs that copy or delete packs.
import { equalBytes, toHex, viewOf } from "../../core/bytes.ts";
import { errorFromFinding } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import { readFullySync } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { crc32 } from "../zlib/crc32.ts";
import type { PackCursor } from "./cursor.ts";
import { type PackOrder, packOrderOf, packPositionOf } from "./order.ts";
import type { Pack } from "./pack.ts";

const PIECE_SIZE = 2 ** 18;

/**
 * The one buffer that all packs are read through, so that many open packs cost no more memory than
 * one. A piece must be used before anything is awaited.
 */
const buffer = new Uint8Array(PIECE_SIZE);

/** Throws unless a pack's index has the right checksum, and is the index of that pack. */
export async function requireSoundIndex(pack: Pack, task: Task): Promise<void> {
  const fault = await checkTrailer(pack.index.source, pack.hash, task);
  if (fault !== undefined) throw errorFromFinding(fault);
  pack.openPack();
}

/** A pack's entries by pack position, for callers who must be sure that they are intact. */
export class PackEntries {
  readonly #order: PackOrder;

  /** Checks the index, and the whole pack if the index is too old to have CRCs. */
  static async open(pack: Pack, task: Task): Promise<PackEntries> {
    await requireSoundIndex(pack, task);
    if (pack.index.version === 1) {
      const fault = await checkTrailer(pack.source, pack.hash, task);
      if (fault !== undefined) throw errorFromFinding(fault);
    }
    return new PackEntries(pack, await task.run(packOrderOf(pack)));
  }

  private constructor(readonly pack: Pack, order: PackOrder) {
    this.#order = order;
  }

  offsetOf(packPosition: number): number {
    return this.#order.offsets[packPosition];
  }

  /** Returns a view of an entry's ID. */
  idOf(packPosition: number): Uint8Array {
    return this.pack.index.ids.idAt(this.#order.positions[packPosition]);
  }

  /**
   * Returns the pack position of the entry at an offset. Throws if none starts there, or if `id` is
   * given and is not that entry's.
   */
  packPositionAt(offset: number, id?: Uint8Array): number {
    const packPosition = packPositionOf(this.#order, offset);
    if (packPosition >= 0 && (id === undefined || equalBytes(id, this.idOf(packPosition)))) {
      return packPosition;
    }
    const what = id === undefined ? "an entry" : `the entry of ${toHex(id)}`;
    throw this.pack.corrupt(
      offset,
      `expected ${what} to start here, but the pack's index disagrees`,
    );
  }

  /** Moves a cursor to an entry. Returns its delta base's pack position, or -1 if it has none. */
  seek(cursor: PackCursor, packPosition: number): number {
    cursor.seek(this.pack, this.offsetOf(packPosition));
    return cursor.baseOffset < 0 ? -1 : this.packPositionAt(cursor.baseOffset);
  }

  /**
   * Yields an entry's bytes in pieces that are lent. Throws at the end if their CRC-32 is wrong.
   */
  *read(packPosition: number): Generator<Uint8Array> {
    const { pack } = this;
    const start = this.offsetOf(packPosition);
    const end = this.offsetOf(packPosition + 1);
    let crc = 0;
    for (let at = start; at < end; at += PIECE_SIZE) {
      const piece = readFullySync(pack.source, buffer.subarray(0, end - at), at);
      crc = crc32(viewOf(piece), 0, piece.length, crc);
      yield piece;
    }

    const position = this.#order.positions[packPosition];
    const expected = pack.index.crcAt(position);
    const isIntact = end > start && (expected === undefined || crc === expected);
    if (!isIntact) throw pack.failedCrc(start, position);
  }
}
