import { viewOf } from "../../core/bytes.ts";
import { readFullySync } from "../../io/source.ts";
import type { Pack } from "./pack.ts";

/** How much of the next block a block also holds, so that most entries lie whole in one. */
const OVERLAP = 2 ** 11;

/** The least size of the buffer for a range that fits in no block. It is reused. */
const SPARE_SIZE = 2 ** 17;

/** The number of blocks that are kept at first, so that a small job does not pay for more. */
const FIRST_BLOCK_COUNT = 64;

/** How far apart, in slots, the first blocks of successive packs are put. It is a prime. */
const PACK_SPACING = 7919;

/** How a window reads. */
export interface WindowShape {
  /** The bytes of one read. */
  readonly blockSize: number;
  /** The number of blocks to keep. */
  readonly blockCount: number;
}

/**
 * Shows any range of a pack's entries in memory. A system call costs as much as copying many
 * kilobytes, and entries that are read together lie together, so it reads and keeps whole blocks.
 */
export class PackWindow {
  /** Holds the range last covered. */
  bytes!: Uint8Array;
  view!: DataView;
  /** What to add to an index of `bytes` to get an offset in the pack. */
  origin = 0;
  /** The index of `bytes` at which the pack's data ends. */
  end = 0;
  /** The index of `bytes` at which the pack's data starts. */
  #start = 0;
  #serial = 0;
  readonly #shape: WindowShape;
  #blocks!: DataView;
  #blockBytes!: Uint8Array;
  /** Two numbers for each slot of `#blocks`: the pack's serial number, and the block's number. */
  #owners!: Float64Array;
  #blocksRead = 0;
  #spare: Uint8Array = new Uint8Array(0);

  constructor(shape: WindowShape) {
    this.#shape = shape;
    this.#makeSlots(Math.min(shape.blockCount, FIRST_BLOCK_COUNT));
  }

  /** Makes `bytes` hold a range, as far as the entries go, and returns where it starts there. */
  cover(pack: Pack, offset: number, length: number): number {
    const end = Math.min(offset + length, pack.dataEnd);
    if (
      pack.serial !== this.#serial || offset - this.origin < this.#start ||
      end - this.origin > this.end
    ) {
      this.#serial = 0;
      const { blockSize } = this.#shape;
      const block = Math.floor(offset / blockSize);
      if (end <= (block + 1) * blockSize + OVERLAP) this.#showBlock(pack, block);
      else this.#showRange(pack, offset, end);
      this.#serial = pack.serial;
    }
    return offset - this.origin | 0;
  }

  /** Makes room for `count` blocks, and forgets those that were kept. */
  #makeSlots(count: number): void {
    this.#blockBytes = new Uint8Array(count * (this.#shape.blockSize + OVERLAP));
    this.#blocks = viewOf(this.#blockBytes);
    this.#owners = new Float64Array(2 * count);
  }

  /** Points `bytes` at a block, which is read unless its slot already holds it. */
  #showBlock(pack: Pack, block: number): void {
    const { blockSize, blockCount } = this.#shape;
    if (this.#blocksRead > FIRST_BLOCK_COUNT && this.#owners.length < 2 * blockCount) {
      this.#makeSlots(blockCount);
    }

    const owners = this.#owners;
    const slot = (block + PACK_SPACING * pack.serial) % (owners.length >> 1);
    const offset = block * blockSize;
    this.bytes = this.#blockBytes;
    this.view = this.#blocks;
    this.#start = slot * (blockSize + OVERLAP);
    this.origin = offset - this.#start;
    this.end = this.#start + Math.max(0, Math.min(blockSize + OVERLAP, pack.dataEnd - offset)) | 0;
    if (owners[2 * slot] === pack.serial && owners[2 * slot + 1] === block) return;

    // If the read fails, the slot must not pass for its old block.
    owners[2 * slot] = 0;
    this.#blocksRead++;
    readFullySync(pack.source, this.bytes.subarray(this.#start, this.end), offset);
    owners[2 * slot] = pack.serial;
    owners[2 * slot + 1] = block;
  }

  /** Reads a range that fits in no block into the spare buffer, and points `bytes` at that. */
  #showRange(pack: Pack, offset: number, end: number): void {
    const room = Math.max(end - offset, SPARE_SIZE);
    if (room !== this.#spare.length) this.#spare = new Uint8Array(room);
    this.bytes = this.#spare;
    this.view = viewOf(this.#spare);
    this.#start = 0;
    this.origin = offset;
    this.end = end - offset | 0;
    readFullySync(pack.source, this.bytes.subarray(0, this.end), offset);
  }
}
