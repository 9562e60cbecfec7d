import { compareBytes, toHex } from "../core/bytes.ts";
import { type FileLocation, GitchunkError, MissingObjectError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError, warningAt } from "../core/finding.ts";
import type { Task } from "../core/task.ts";
import type { ObjectStore } from "../objects/store.ts";
import { CommitLoader } from "./commit_loader.ts";
import { CommitTable } from "./commit_table.ts";
import { DATE_HIGH_MASK, DATE_LOW, FIRST_PARENT, LEVEL_AND_DATE, MAX_LEVEL } from "./format.ts";
import type { Graph } from "./graph.ts";
import type { GraphLayer } from "./layer.ts";

const PREFETCHED = 256;

/** Checks a graph's records against the commit objects, and against each other. */
export class CommitChecker {
  readonly #graph: Graph;
  readonly #loader: CommitLoader;
  readonly #task: Task;
  readonly #parents: number[] = [];
  /** The positions whose tree or parents cannot be relied on. */
  readonly #unsound = new Set<number>();
  /** By position: one more than the commit's row in the table. */
  readonly #rows: Uint32Array;
  #findings: Finding[] = [];
  #layer!: GraphLayer;
  #hasExactDates = true;

  constructor(
    graph: Graph,
    store: ObjectStore,
    options: { task: Task; threads: number | undefined; expectsAll: boolean },
  ) {
    this.#graph = graph;
    this.#loader = new CommitLoader(new CommitTable(store), options);
    this.#task = options.task;
    this.#rows = new Uint32Array(graph.count);
  }

  /** Tells whether no fault was found in a commit's tree or parents. */
  isSound(position: number): boolean {
    return !this.#unsound.has(position);
  }

  async check(layer: GraphLayer): Promise<Finding[]> {
    const loader = this.#loader, { table } = loader, task = this.#task;
    layer.preload();
    this.#assignRows(layer);
    this.#layer = layer;
    this.#findings = [];
    this.#hasExactDates = this.#graph.layers.every((each) => each.hasExactDates());
    task.begin("Verifying commits", layer.count);
    for (let index = 0; index < layer.count; index++) {
      const row = this.#rowAt(layer.start + index);
      if (!table.isLoaded(row) && loader.isScanDue()) await loader.scanIfWorthwhile();
      this.#checkCommit(index, row);
      if (task.tick()) await task.pause();
    }
    return this.#findings;
  }

  /** Rows in the order of the layer's records, so that comparing them reads memory in order. */
  #assignRows(layer: GraphLayer): void {
    const { table } = this.#loader, { idLength } = table.ids, ids = layer.ids.ids.loadAll();
    table.reserve(table.ids.size + layer.count);
    for (let index = 0, at = 0; index < layer.count; index++, at += idLength) {
      if (index % PREFETCHED === 0) {
        table.ids.prefetch(ids.subarray(at, at + PREFETCHED * idLength));
      }
      this.#rows[layer.start + index] = table.rowOf(ids, at) + 1;
    }
  }

  #rowAt(position: number): number {
    return (this.#rows[position] ||= this.#loader.table.rowOf(this.#graph.idAt(position)) + 1) - 1;
  }

  #checkCommit(index: number, row: number): void {
    const layer = this.#layer, faultsBefore = this.#findings.length;
    try {
      const parentCount = layer.readParents(index, this.#parents);
      if (this.#load(index, row)) {
        this.#checkTree(index, row);
        this.#checkParents(index, row, parentCount);
      }
      if (this.#findings.length > faultsBefore) this.#unsound.add(layer.start + index);
      if (this.#loader.table.isLoaded(row)) this.#checkDate(index, row);
      this.#checkLevel(index, parentCount);
      if (layer.hasCorrectedDates) this.#checkCorrectedDate(index, parentCount);
    } catch (error) {
      this.#unsound.add(layer.start + index);
      const finding = findingFromError(error);
      // A parent's unreadable record is reported for that parent, not again for each child.
      if (finding.message.includes(layer.ids.hexAt(index))) this.#findings.push(finding);
    }
  }

  #load(index: number, row: number): boolean {
    const { table } = this.#loader;
    try {
      if (!table.isLoaded(row)) table.load(row);
      return true;
    } catch (error) {
      if (!(error instanceof GitchunkError) || error.code === "permission") throw error;
      const place = this.#layer.file.chunk("OIDL").locate(index * table.ids.idLength);
      if (error instanceof MissingObjectError) {
        this.#report(index, place, "missing-commit", "is not in the repository");
      } else {
        this.#report(index, place, "unreadable-commit", `is unreadable. ${error.message}`);
      }
      return false;
    }
  }

  #checkTree(index: number, row: number): void {
    const { trees, ids: { idLength } } = this.#loader.table, tree = this.#layer.treeAt(index);
    if (compareBytes(tree, 0, trees, row * idLength, idLength) === 0) return;
    const message = `has tree ${toHex(tree)}, expected ${toHex(trees, row * idLength, idLength)}`;
    this.#report(index, this.#layer.locate(index), "tree-mismatch", message);
  }

  #checkParents(index: number, row: number, count: number): void {
    const { table } = this.#loader, graph = this.#graph;
    let isSame = count === table.parentCount(row);
    for (let nth = 0; isSame && nth < count; nth++) {
      isSame = this.#rowAt(this.#parents[nth]) === table.parent(row, nth);
    }
    if (isSame) return;
    const found = this.#parents.slice(0, count).map((parent) => graph.hexAt(parent));
    const expected = Array.from(
      { length: table.parentCount(row) },
      (_, nth) => table.ids.hexAt(table.parent(row, nth)),
    );
    const message = `has parents [${found.join(", ")}], expected [${expected.join(", ")}]`;
    this.#report(index, this.#layer.locate(index, FIRST_PARENT), "parent-mismatch", message);
  }

  #checkDate(index: number, row: number): void {
    const { table } = this.#loader, layer = this.#layer, high = table.dateHigh(row);
    const expected = (high & DATE_HIGH_MASK) * 2 ** 32 + table.dateLow(row);
    if (layer.dateAt(index) !== expected) {
      const message = `has date ${layer.dateAt(index)}, expected ${expected}`;
      this.#report(index, layer.locate(index, DATE_LOW), "date-mismatch", message);
    } else if (high > DATE_HIGH_MASK) {
      const message = "has a date that is negative or beyond 34 bits, and is stored cut short";
      this.#report(index, layer.locate(index, DATE_LOW), "date-range", message, warningAt);
    }
  }

  #checkLevel(index: number, parentCount: number): void {
    const layer = this.#layer, level = layer.levelAt(index);
    let highest = 0;
    for (let nth = 0; nth < parentCount; nth++) {
      highest = Math.max(highest, this.#graph.levelAt(this.#parents[nth]));
    }
    const expected = Math.min(highest + 1, MAX_LEVEL);
    if (level === expected || (level === 0 && highest === 0 && this.#predatesLevels())) return;
    const message = `has level ${level}, expected ${expected}`;
    this.#report(index, layer.locate(index, LEVEL_AND_DATE), "level", message);
  }

  /** Early versions of Git wrote 0 for every level. */
  #predatesLevels(): boolean {
    const layer = this.#layer;
    return !layer.hasCorrectedDates && layer.count > 1 && layer.levelAt(0) === 0 &&
      layer.levelAt(layer.count - 1) === 0;
  }

  #checkCorrectedDate(index: number, parentCount: number): void {
    const layer = this.#layer, own = this.#correctedDate(layer, index);
    for (let nth = 0; nth < parentCount; nth++) {
      const position = this.#parents[nth], below = this.#graph.layerOf(position);
      if (!below.hasCorrectedDates) continue;
      const parents = this.#correctedDate(below, position - below.start);
      // After the date -1 it wraps around to 0, which readers take for "unknown".
      if (own > parents || (own === 0n && parents === 2n ** 64n - 1n)) continue;
      const message = `has corrected date ${own}, expected more than its parent's ${parents}`;
      const place = layer.file.chunk("GDA2")!.locate(4 * index);
      return this.#report(index, place, "corrected-date", message);
    }
  }

  #correctedDate(layer: GraphLayer, index: number): number | bigint {
    return this.#hasExactDates ? layer.correctedDateAt(index) : layer.exactCorrectedDateAt(index);
  }

  #report(index: number, place: FileLocation, code: string, message: string, make = errorAt): void {
    this.#findings.push(make(place, code, `commit ${this.#layer.ids.hexAt(index)} ${message}`));
  }
}
