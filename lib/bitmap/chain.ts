// Reads the bitmaps of a pack, or of the layers of a multi-pack-index, as a whole.
import { errorFromFinding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { readBytes } from "../io/files.ts";
import { memorySource } from "../io/source.ts";
import { checkTrailer } from "../io/trailer.ts";
import type { ChainPosition } from "../layers/chain.ts";
import { faultOfIndexFile } from "../layers/chain_file.ts";
import type { ObjectType } from "../objects/object.ts";
import { type BitmapOwner, BitOrder } from "./bit_order.ts";
import { addAll, type Bits, newBits, nextBit } from "./bits.ts";
import { FIXED_HEADER_SIZE, LOOKUP_TABLE } from "./format.ts";
import { type BitmapEntry, BitmapLayer, type BitmapSections } from "./layer.ts";

/** Reads an owner's bitmap, if it has one. Throws if it is damaged, or is for something else. */
export async function readBitmap(
  owner: BitmapOwner,
  hash: HashAlgorithm,
  task: Task,
): Promise<BitmapLayer | undefined> {
  const bytes = readBitmapBytes(owner.bitmapPath);
  if (bytes === undefined) return undefined;
  const file = new BitmapLayer(owner.bitmapPath, bytes, hash);
  checkOwner(file, owner);
  const fault = await checkTrailer(memorySource(bytes, file.name), hash, task);
  if (fault !== undefined) throw errorFromFinding(fault);
  file.sections(owner.ids.count);
  return file;
}

/** A bitmap file's bytes, if it exists. One that cannot be read counts as damaged. */
export function readBitmapBytes(path: string): Uint8Array | undefined {
  try {
    return readBytes(path);
  } catch (error) {
    throw errorFromFinding(faultOfIndexFile(path, error));
  }
}

/** Throws unless a bitmap was made for an owner. */
export function checkOwner(file: BitmapLayer, { checksum }: BitmapOwner): void {
  if (file.checksum === checksum) return;
  const reason = `the bitmap was made for ${file.checksum}, expected ${checksum}`;
  throw file.corrupt("bitmap-owner", FIXED_HEADER_SIZE, reason);
}

/** The bitmaps of some owners, oldest first. The upper owners may have none. */
export class BitmapChain {
  readonly bitOrder: BitOrder;
  /** By layer number: the entries, and each one's index in that list by its commit's position. */
  readonly #entries: { list: BitmapEntry[]; byPosition: Map<ChainPosition, number> }[];
  readonly #sections: BitmapSections[];
  readonly #scratch: Bits;

  constructor(owners: readonly BitmapOwner[], readonly layers: readonly BitmapLayer[]) {
    this.bitOrder = new BitOrder(owners);
    this.#scratch = newBits(this.bitOrder.count);
    this.#sections = layers.map((file, layerNumber) =>
      file.sections(owners[layerNumber].ids.count)
    );
    this.#entries = layers.map((file, layerNumber) => {
      const list = file.flags & LOOKUP_TABLE
        ? file.tableEntries(this.#sections[layerNumber])
        : file.scanEntries();
      return { list, byPosition: new Map(list.map(({ position }, index) => [position, index])) };
    });
  }

  /** Adds what the commit at a bit reaches to a set, and tells whether it has an entry for that. */
  addReach(commit: number, bits: Bits): boolean {
    const layerNumber = this.bitOrder.layerNumberOf(commit);
    const entries = this.#entries[layerNumber];
    const index = entries?.byPosition.get(this.bitOrder.positionOf(commit));
    if (index === undefined) return false;
    const reach = this.layers[layerNumber].resolve(entries.list, index, this.#scratch);
    this.#checkEnd(layerNumber, reach, entries.list[index].offset);
    addAll(bits, reach);
    return true;
  }

  /** The positions of the commits that have an entry. */
  entryPositions(): ChainPosition[] {
    return this.#entries.flatMap(({ byPosition }) => [...byPosition.keys()]);
  }

  /** The objects of a type. */
  ofType(type: ObjectType): Bits {
    const bits = newBits(this.bitOrder.count);
    this.layers.forEach((file, layerNumber) => {
      file.addType(type, bits);
      this.#checkEnd(layerNumber, bits, file.typeOffsets[type - 1]);
    });
    return bits;
  }

  /** The name hash of the object at a bit, or 0 if its owner's bitmap has no name hashes. */
  nameHashOf(bit: number): number {
    const { bitOrder } = this;
    const layerNumber = bitOrder.layerNumberOf(bit);
    const position = bitOrder.positionOf(bit) - bitOrder.starts[layerNumber];
    return this.layers[layerNumber].nameHashAt(this.#sections[layerNumber], position);
  }

  #checkEnd(layerNumber: number, bits: Bits, offset: number): void {
    const { starts, owners } = this.bitOrder;
    const end = starts[layerNumber] + owners[layerNumber].ids.count;
    checkEnd(this.layers[layerNumber], offset, bits, end);
  }
}

/** Throws if the set that is stored at an offset has a bit from `end` on. */
export function checkEnd(file: BitmapLayer, offset: number, bits: Bits, end: number): void {
  const bit = nextBit(bits, end);
  if (bit >= 0) throw file.corrupt("bitmap-ewah", offset, `bit ${bit} is set, of ${end} objects`);
}

/**
 * Yields each entry in file order with its whole set, which the caller must not change. Only the
 * sets that later entries need as their bases are kept.
 */
export function* resolveAll(
  file: BitmapLayer,
  entries: readonly BitmapEntry[],
  bitCount: number,
): Generator<[BitmapEntry, Bits]> {
  const lastUses = new Map(entries.map(({ base }, index) => [base, index]));
  const bases = new Map<number, Bits>();
  for (const [index, entry] of entries.entries()) {
    const bits = bases.get(entry.base)?.slice() ?? newBits(bitCount);
    if (lastUses.get(entry.base) === index) bases.delete(entry.base);
    if (lastUses.has(index)) bases.set(index, bits);
    file.toggle(entry, bits);
    yield [entry, bits];
  }
}
