// Finds a pack's entries in their stored order, with checks, for the jobs that copy or delete packs.
import { equalBytes, toHex } from "../../core/bytes.ts";
import type { CorruptFileError } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import { checkTrailer } from "../../io/trailer.ts";
import type { PackCursor } from "./cursor.ts";
import { type PackOrder, packOrderOf, packPositionOf } from "./order.ts";
import type { Pack } from "./pack.ts";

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

  /** Returns an entry's position in the pack's index. */
  positionOf(packPosition: number): number {
    return this.#order.positions[packPosition];
  }

  /**
   * Returns the position in the index of the entry at an offset. Throws unless it is that of `id`.
   * It is fastest for IDs in ascending order.
   */
  positionAt(offset: number, id: Uint8Array): number {
    const { index } = this.pack;
    const position = index.ids.find(id);
    if (position >= 0 && index.offsetAt(position) === offset) return position;
    // A pack may hold an object twice.
    const packPosition = packPositionOf(this.#order, offset);
    const isEntryOfId = packPosition >= 0 && equalBytes(id, this.idOf(packPosition));
    if (isEntryOfId) return this.positionOf(packPosition);
    throw this.#noEntry(offset, `the entry of ${toHex(id)}`);
  }

  /**
   * Returns the pack position of the delta base of an entry, or -1 if it has none. `cursor` must be
   * at that entry.
   */
  baseOf(packPosition: number, { baseOffset }: PackCursor): number {
    if (baseOffset < 0) return -1;
    const base = packPositionOf(this.#order, baseOffset, packPosition);
    if (base < 0) throw this.#noEntry(baseOffset, "an entry");
    return base;
  }

  /** Throws if the index records another CRC-32 for an entry. */
  requireCrc(packPosition: number, crc: number): void {
    const expected = this.pack.index.crcAt(this.#order.positions[packPosition]);
    if (expected !== undefined && crc !== expected) throw this.failedCrc(packPosition);
  }

  /** Makes the error for an entry whose bytes are not those that the index was made for. */
  failedCrc(packPosition: number): CorruptFileError {
    return this.pack.failedCrc(this.offsetOf(packPosition), this.#order.positions[packPosition]);
  }

  #noEntry(offset: number, expected: string): CorruptFileError {
    const reason = `expected ${expected} to start here, but the pack's index disagrees`;
    return this.pack.corrupt(offset, reason);
  }
}
