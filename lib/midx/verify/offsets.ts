// Checks a layer's entries against its packs' indexes. Both are in ID order, so one pass with a
// cursor in each pack does it.
import { viewOf } from "../../core/bytes.ts";
import { errorAt, type Finding, findingFromError, warningAt } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { LayerPosition } from "../../layers/chain.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { MidxChain } from "../chain.ts";
import { packEntries } from "../entry_sources.ts";
import { compareIds, EntryWindow } from "../entry_window.ts";
import { OFFSET_FIELD, PACK_FIELD, PAIR_SIZE } from "../format.ts";
import type { MidxLayer } from "../layer.ts";

/** What a check of offsets works with. */
export interface OffsetContext {
  /** The layer's packs by number. One that cannot be used is absent, and has been reported. */
  readonly packs: readonly (Pack | undefined)[];
  /** The whole index, if all of it could be opened. It should list every object of the packs. */
  readonly chain: MidxChain | undefined;
  readonly task: Task;
}

/** Checks that each object is where the layer says. */
export async function checkOffsets(layer: MidxLayer, context: OffsetContext): Promise<Finding[]> {
  const { task } = context;
  await task.run(layer.ids.ids.loadInSteps());
  const checker = new OffsetChecker(layer, context);
  task.begin("Checking offsets", 256);
  try {
    for (const range of checker.window.ranges) {
      checker.window.loadIds(range);
      checker.window.loadOffsets(range);
      for (let bucket = range.first; bucket < range.end; bucket++) {
        checker.checkBucket(bucket);
        if (task.tick()) await task.pause();
      }
    }
  } catch (error) {
    checker.findings.push(findingFromError(error));
  }
  return [...checker.findings, ...checker.unlistedFindings()];
}

/** Steps through a layer and the indexes of its packs together, and collects the findings. */
class OffsetChecker {
  readonly findings: Finding[] = [];
  readonly window: EntryWindow;
  readonly #layer: MidxLayer;
  readonly #context: OffsetContext;
  readonly #ids: DataView;
  /** The numbers of the packs that are the window's sources. */
  readonly #usable: number[];
  /** By pack number: the pack's next row in the window. */
  readonly #rows: Int32Array;
  /** By pack number: the row at which the pack's part of the current bucket ends. */
  readonly #ends: Int32Array;
  /** By pack number: how many of the pack's objects the index lacks. */
  readonly #unlisted: Uint32Array;

  constructor(layer: MidxLayer, context: OffsetContext) {
    const { packs } = context;
    this.#layer = layer;
    this.#context = context;
    this.#ids = viewOf(layer.ids.ids.loadAll());
    this.#usable = packs.flatMap((pack, number) => pack ? [number] : []);
    const sources = this.#usable.map((number) => packEntries(packs[number]!.index, number));
    this.window = new EntryWindow(sources, layer.ids.idLength);
    this.#rows = new Int32Array(packs.length);
    this.#ends = new Int32Array(packs.length);
    this.#unlisted = new Uint32Array(packs.length);
  }

  /** Checks the entries whose IDs start with one byte. The window must hold that bucket. */
  checkBucket(bucket: number): void {
    const { fanout } = this.#layer.ids;
    this.#usable.forEach((pack, source) => {
      this.#rows[pack] = this.window.rowOf(source, bucket);
      this.#ends[pack] = this.window.rowOf(source, bucket + 1);
    });
    for (let position = fanout[bucket]; position < fanout[bucket + 1]; position++) {
      try {
        this.#checkEntry(position);
      } catch (error) {
        this.findings.push(findingFromError(error));
      }
    }
    for (const pack of this.#usable) {
      while (this.#rows[pack] < this.#ends[pack]) this.#skip(pack);
    }
  }

  /**
   * Warns of the objects of listed packs that the index lacks. Git does not search a listed pack,
   * so it finds those only if there is another copy.
   */
  unlistedFindings(): Finding[] {
    const location = this.#layer.file.chunk("OIDL").locate();
    return this.#usable.filter((pack) => this.#unlisted[pack] > 0).map((pack) => {
      const name = this.#layer.packNames[pack];
      const message = `the index lacks ${this.#unlisted[pack]} of the objects of "${name}"`;
      return warningAt(location, "unlisted-objects", message);
    });
  }

  /** Moves the cursor of an object's pack up to the object, and compares the offsets. */
  #checkEntry(position: LayerPosition): void {
    const { view, offsets, idLength } = this.window;
    const rows = this.#rows;
    const pack = this.#layer.packAt(position);
    const offset = this.#layer.offsetAt(position);
    while (rows[pack] < this.#ends[pack]) {
      const row = rows[pack];
      const order = compareIds(view, row * idLength, this.#ids, position * idLength, idLength);
      if (order > 0) break;
      if (order === 0) {
        rows[pack]++;
        if (offsets[row] === offset) return;
        break;
      }
      this.#skip(pack);
    }
    this.#lookUp(position, pack, offset);
  }

  /** Moves past an object that the layer does not assign to this pack. */
  #skip(pack: number): void {
    const { ids, idLength } = this.window;
    const row = this.#rows[pack];
    this.#rows[pack]++;
    if (this.#context.chain?.find(ids, row * idLength) === -1) this.#unlisted[pack]++;
  }

  /**
   * Searches a pack for an entry that the cursor did not confirm, and reports what is wrong. IDs
   * that are out of order can mislead the cursor.
   */
  #lookUp(position: LayerPosition, packNumber: number, offset: number): void {
    const pack = this.#context.packs[packNumber];
    const { ids, file } = this.#layer;
    if (pack === undefined) return;
    const found = pack.index.ids.find(ids.idAt(position));
    const object = `object ${ids.hexAt(position)}`;
    const locate = (field: number) => file.chunk("OOFF").locate(position * PAIR_SIZE + field);
    if (found < 0) {
      const message = `${object} is not in "${pack.name}"`;
      this.findings.push(errorAt(locate(PACK_FIELD), "object-pack", message));
    } else if (pack.index.offsetAt(found) !== offset && !hasCopyAt(pack, found, offset)) {
      const message = `${object} has offset ${offset}, ` +
        `but "${pack.name}" says ${pack.index.offsetAt(found)}`;
      this.findings.push(errorAt(locate(OFFSET_FIELD), "object-offset", message));
    }
  }
}

/**
 * Tells whether any copy of an object is at an offset. A pack may hold an object more than once.
 */
function hasCopyAt({ index }: Pack, position: number, offset: number): boolean {
  const copies = index.ids.findPrefix(index.ids.hexAt(position));
  return copies.some((copy) => index.offsetAt(copy) === offset);
}
