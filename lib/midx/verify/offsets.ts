// Checks a layer's entries against its packs' indexes. Both are in ID order, so one pass with a
// cursor in each pack does it.
import { viewOf } from "../../core/bytes.ts";
import { errorAt, type Finding, findingFromError, warningAt } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { MidxChain } from "../chain.ts";
import { packEntries } from "../entry_sources.ts";
import { compareIds, EntryWindow } from "../entry_window.ts";
import { PAIR_SIZE } from "../format.ts";
import type { MidxLayer } from "../layer.ts";

/** What a check of places works with. */
export interface PlaceContext {
  /** The layer's packs by number. One that cannot be used is absent, and has been reported. */
  readonly packs: readonly (Pack | undefined)[];
  /** The whole index, if all of it could be opened. It should list every object of the packs. */
  readonly whole: MidxChain | undefined;
  readonly task: Task;
}

/** Checks that each object is where the layer says. */
export async function checkPlaces(layer: MidxLayer, context: PlaceContext): Promise<Finding[]> {
  const check = new PlaceCheck(layer, context);
  const { task } = context;
  task.begin("Checking offsets", 256);
  try {
    for (const range of check.window.ranges) {
      check.window.load(range, "all");
      for (let bucket = range.first; bucket < range.end; bucket++) {
        check.checkBucket(bucket);
        if (task.tick()) await task.pause();
      }
    }
  } catch (error) {
    check.findings.push(findingFromError(error));
  }
  return [...check.findings, ...check.unlistedFindings()];
}

class PlaceCheck {
  readonly findings: Finding[] = [];
  readonly window: EntryWindow;
  readonly #layer: MidxLayer;
  readonly #context: PlaceContext;
  readonly #ids: DataView;
  /** The numbers of the packs that are the window's sources. */
  readonly #usable: number[];
  /** By pack number: its next row in the window, where its rows end, and its objects not listed. */
  readonly #rows: Int32Array;
  readonly #ends: Int32Array;
  readonly #unlisted: Uint32Array;

  constructor(layer: MidxLayer, context: PlaceContext) {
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
    for (const pack of this.#usable) while (this.#rows[pack] < this.#ends[pack]) this.#pass(pack);
  }

  /** Git does not look into a listed pack, so it finds these only if there is another copy. */
  unlistedFindings(): Finding[] {
    const location = this.#layer.file.chunk("OIDL").locate();
    return this.#usable.filter((pack) => this.#unlisted[pack] > 0).map((pack) => {
      const name = this.#layer.packNames[pack];
      const message = `the index lacks ${this.#unlisted[pack]} of the objects of "${name}"`;
      return warningAt(location, "unlisted-objects", message);
    });
  }

  #checkEntry(position: number): void {
    const { view, offsets, idLength } = this.window;
    const rows = this.#rows;
    const pack = this.#layer.packAt(position);
    const offset = this.#layer.offsetAt(position);
    while (rows[pack] < this.#ends[pack]) {
      const order = compareIds(
        view,
        rows[pack] * idLength,
        this.#ids,
        position * idLength,
        idLength,
      );
      if (order === 0 && offsets[rows[pack]++] === offset) return;
      if (order >= 0) break;
      this.#pass(pack);
    }
    this.#lookUp(position, pack, offset);
  }

  /** Moves past an object that the layer does not assign to this pack. */
  #pass(pack: number): void {
    const { ids, idLength } = this.window;
    const row = this.#rows[pack]++;
    if (this.#context.whole?.find(ids, row * idLength) === -1) this.#unlisted[pack]++;
  }

  /** The cursor did not confirm an entry. IDs out of order can mislead it, so search as well. */
  #lookUp(position: number, number: number, offset: number): void {
    const pack = this.#context.packs[number];
    const { ids, file } = this.#layer;
    if (pack === undefined) return;
    const found = pack.index.ids.find(ids.idAt(position));
    const object = `object ${ids.hexAt(position)}`;
    const locate = (field: number) => file.chunk("OOFF").locate(position * PAIR_SIZE + field);
    if (found < 0) {
      this.findings.push(errorAt(locate(0), "object-pack", `${object} is not in "${pack.name}"`));
    } else if (pack.index.offsetAt(found) !== offset && !hasCopyAt(pack, found, offset)) {
      const message = `${object} has offset ${offset}, ` +
        `but "${pack.name}" says ${pack.index.offsetAt(found)}`;
      this.findings.push(errorAt(locate(4), "object-offset", message));
    }
  }
}

/** A pack may hold an object more than once. */
function hasCopyAt({ index }: Pack, position: number, offset: number): boolean {
  return index.ids.findPrefix(index.ids.hexAt(position)).some((it) =>
    index.offsetAt(it) === offset
  );
}
