import { CorruptFileError } from "../core/errors.ts";
import { errorFromFinding, type Finding } from "../core/finding.ts";
import type { IdTable } from "../core/id_table.ts";
import { inRanges, type Steps } from "../core/steps.ts";
import type { Task } from "../core/task.ts";
import { FileSource } from "../io/file_source.ts";
import { checkTrailer } from "../io/trailer.ts";
import { type ChainPosition, LayeredIds } from "../layers/chain.ts";
import { packOrderOf } from "../objects/pack/order.ts";
import type { Pack } from "../objects/pack/pack.ts";
import { invertOrder, readReverseIndex } from "../objects/pack/reverse_index.ts";

/** Reading this much takes about a millisecond. */
const BYTES_PER_STEP = 2 ** 20;

/** What one bitmap file is for: a pack, or a layer of a multi-pack-index. */
export interface BitmapOwner {
  readonly bitmapPath: string;
  readonly checksum: string;
  readonly ids: IdTable;
  /** The position in `ids` of the object at each of its own bits. */
  readOrder(): Uint32Array;
}

/**
 * Converts between the two numbers that an object has: its position, which follows the IDs, and its
 * bit, which follows the packs. Both count on from one owner to the next.
 */
export class BitOrder {
  /** The first position, and bit, of each owner. */
  readonly starts: readonly ChainPosition[];
  readonly count: number;
  /** The objects by position. */
  readonly ids: LayeredIds<BitmapOwner>;
  readonly #positions: Uint32Array[] = [];
  readonly #bits: Uint32Array[] = [];

  constructor(readonly owners: readonly BitmapOwner[]) {
    this.ids = new LayeredIds(owners);
    this.starts = this.ids.starts;
    this.count = this.ids.count;
  }

  /** Reads the top owner's order in steps, which the first lookup would do in one. */
  *prepare(): Steps<void> {
    const top = this.owners.length - 1;
    this.#positionsOf(top);
    yield;
    this.#bitsOf(top);
  }

  /** The bit of the ID that starts at `id[at]`, or -1. */
  find(id: Uint8Array, at = 0): number {
    const position = this.ids.find(id, at);
    return position < 0 ? -1 : this.bitOf(position);
  }

  /** The number of the owner that a bit or a position lies in. */
  layerNumberOf(bit: number): number {
    return this.ids.layerNumberOf(bit);
  }

  /** The position of the object at a bit. */
  positionOf(bit: number): ChainPosition {
    const layerNumber = this.layerNumberOf(bit);
    const start = this.starts[layerNumber];
    return start + this.#positionsOf(layerNumber)[bit - start];
  }

  /** The bit of the object at a position. */
  bitOf(position: ChainPosition): number {
    const layerNumber = this.layerNumberOf(position);
    const start = this.starts[layerNumber];
    return start + this.#bitsOf(layerNumber)[position - start];
  }

  /** A view of the ID of the object at a bit. */
  idOf(bit: number): Uint8Array {
    const layerNumber = this.layerNumberOf(bit);
    const position = this.#positionsOf(layerNumber)[bit - this.starts[layerNumber]];
    return this.owners[layerNumber].ids.idAt(position);
  }

  /** Reads all that `find` needs of the top owner, which is quicker than bit by bit. */
  *loadTop(): Steps<void> {
    const top = this.owners.length - 1;
    const { ids } = this.owners[top].ids;
    yield* inRanges(ids.bytes.length, (start, end) => ids.load(start, end - start), BYTES_PER_STEP);
    this.#positionsOf(top);
    yield;
    this.#bitsOf(top);
  }

  #positionsOf(layerNumber: number): Uint32Array {
    this.#positions[layerNumber] ??= this.owners[layerNumber].readOrder();
    return this.#positions[layerNumber];
  }

  #bitsOf(layerNumber: number): Uint32Array {
    this.#bits[layerNumber] ??= invertOrder(this.#positionsOf(layerNumber));
    return this.#bits[layerNumber];
  }
}

/**
 * Presents a pack as the owner of its bitmap. Its order comes from its `.rev` file if that is
 * sound.
 */
export async function packAsOwner(
  pack: Pack,
  { task, warn }: { task: Task; warn: (message: string) => void },
): Promise<BitmapOwner> {
  const { index } = pack;
  const checksum = index.packChecksum();
  let order: Uint32Array | undefined;
  try {
    const stored = await readStoredOrder(pack, task);
    if (stored?.checksumFault) throw errorFromFinding(stored.checksumFault);
    order = stored?.positions;
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    warn(`${error.message}; sorting the pack's index instead`);
  }
  const positions = order ?? (await task.run(packOrderOf(pack))).positions;
  return {
    bitmapPath: pack.pathOf(".bitmap"),
    checksum,
    ids: index.ids,
    readOrder: () => positions,
  };
}

/** Reads and hashes a pack's `.rev` file, if it has one. Throws if it does not fit the pack. */
export async function readStoredOrder(
  pack: Pack,
  task: Task,
): Promise<{ positions: Uint32Array; checksumFault: Finding | undefined } | undefined> {
  const { index, hash } = pack;
  const path = pack.pathOf(".rev");
  const owner = { checksum: index.packChecksum(), count: index.count, hash };
  const positions = readReverseIndex(path, owner);
  if (positions === undefined) return undefined;
  using source = new FileSource(path);
  return { positions, checksumFault: await checkTrailer(source, hash, task) };
}
