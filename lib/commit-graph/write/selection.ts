import type { CommitLoader } from "../../commits/loader.ts";
import type { CommitTable } from "../../commits/table.ts";
import { concatBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { failure } from "../../core/errors.ts";
import type { Task } from "../../core/task.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { COMMIT } from "../../objects/object.ts";
import type { GraphChain } from "../chain.ts";
import type { GraphLayer } from "../layer.ts";

/**
 * What the old graph is to a write. `ignore` reads every commit from its object. `copy` takes the
 * commits that it has from it. `extend` leaves them in it, and selects only the others.
 */
export type OldGraphUse = "ignore" | "copy" | "extend";

// What has been decided about a row.
const UNSEEN = 0;
const SELECTED = 1;
const IN_OLD_GRAPH = 2;

/** The commits of the file to be written: some starting points, and their ancestors. */
export class Selection {
  readonly table: CommitTable;
  #selected: Uint32Array = new Uint32Array(0);
  #count = 0;
  #states: Uint8Array = new Uint8Array(0);
  /** By row: one more than the position in the old graph that the commit's values come from. */
  #oldPositions: Uint32Array = new Uint32Array(0);

  constructor(readonly loader: CommitLoader, readonly old: GraphChain, readonly use: OldGraphUse) {
    this.table = loader.table;
  }

  /** The selected rows, in the order that they were found. */
  get selected(): Uint32Array {
    return this.#selected.subarray(0, this.#count);
  }

  isSelected(row: number): boolean {
    return this.#states[row] === SELECTED;
  }

  /** The position in the old graph that a commit's values come from, or -1 if from its object. */
  oldPositionOf(row: number): ChainPosition {
    return row < this.#oldPositions.length ? this.#oldPositions[row] - 1 : -1;
  }

  /** Adds a commit, unless it was met before or stays in the old graph. */
  add(row: number, use: OldGraphUse = this.use): void {
    if (row >= this.#states.length) this.#makeRoom();
    if (this.#states[row] !== UNSEEN) return;
    const { ids } = this.table;
    const position = use === "ignore" ? -1 : this.old.find(ids.ids, row * ids.idLength);
    if (position >= 0) this.#oldPositions[row] = position + 1;
    if (position >= 0 && use === "extend") this.#states[row] = IN_OLD_GRAPH;
    else this.#select(row);
  }

  /** Loads the selected commits, and adds their ancestors. */
  async addAncestors(task: Task): Promise<void> {
    const { table, loader } = this;
    task.begin("Collecting commits");
    for (let next = 0; next < this.#count; next++) {
      const row = this.#selected[next];
      if (!table.isLoaded(row)) await loader.load(row);
      for (let nth = 0; nth < table.parentCount(row); nth++) this.add(table.parent(row, nth));
      if (task.tick()) await task.pause();
    }
  }

  /** Takes in the commits of the old graph's top layers, less those that have been pruned. */
  async mergeLayers(layers: readonly GraphLayer[], task: Task): Promise<void> {
    const { table } = this;
    task.begin("Merging layers", layers.reduce((count, layer) => count + layer.count, 0));
    for (const layer of layers.toReversed()) {
      await task.run(layer.preload());
      for (let position = 0; position < layer.count; position++) {
        if (task.tick()) await task.pause();
        const id = layer.ids.idAt(position);
        const row = table.rowOf(id);
        this.#makeRoom();
        if (this.isSelected(row) || table.store.typeOf(id) !== COMMIT) continue;
        this.#oldPositions[row] = layer.start + position + 1;
        this.#select(row);
      }
    }
    this.#linkParents(layers[0].start);
  }

  /** Finds the parents of merged commits in the layers that stay. Throws if one has been pruned. */
  #linkParents(baseCount: number): void {
    const { table } = this;
    for (const row of this.selected) {
      for (let nth = 0; nth < table.parentCount(row); nth++) {
        const parent = table.parent(row, nth);
        this.add(parent);
        if (this.isSelected(parent) || this.oldPositionOf(parent) < baseCount) continue;
        throw failure(
          "missing-object",
          `Cannot merge commit-graph layers: commit ${table.ids.hexAt(row)} remains in ` +
            `"${table.store.directories[0]}", but its parent ${table.ids.hexAt(parent)} is missing`,
        );
      }
    }
  }

  /** Selects a commit, and fills its row in from the old graph if its values come from there. */
  #select(row: number): void {
    this.#states[row] = SELECTED;
    if (this.#count === this.#selected.length) {
      this.#selected = withRoom(this.#selected, this.#states.length);
    }
    this.#selected[this.#count] = row;
    this.#count++;
    if (this.oldPositionOf(row) >= 0) this.#copyFromOldGraph(row, this.oldPositionOf(row));
  }

  #copyFromOldGraph(row: number, position: ChainPosition): void {
    const { old } = this;
    const parents: ChainPosition[] = [];
    const date = old.dateAt(position);
    const parentCount = old.readParents(position, parents);
    const ids = concatBytes([old.treeAt(position), ...parents.map((parent) => old.idAt(parent))]);
    const facts = { parentCount, dateHigh: Math.floor(date / 2 ** 32), dateLow: date >>> 0 };
    this.table.define(row, ids, 0, facts);
  }

  /** Grows the columns to cover every row of the table. */
  #makeRoom(): void {
    this.#states = withRoom(this.#states, this.table.ids.size);
    this.#oldPositions = withRoom(this.#oldPositions, this.#states.length);
  }
}
