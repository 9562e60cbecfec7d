import { CommitLoader, type LoaderOptions } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { compareBytes, toHex } from "../../core/bytes.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import {
  CorruptFileError,
  type FileLocation,
  GitchunkError,
  MissingObjectError,
} from "../../core/errors.ts";
import { errorAt, type Finding, warningAt } from "../../core/finding.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import type { ChainPosition, LayerPosition } from "../../layers/chain.ts";
import type { ObjectStore } from "../../objects/store.ts";
import type { GraphChain } from "../chain.ts";
import { DATE_HIGH_MASK, DATE_LOW, FIRST_PARENT } from "../format.ts";
import type { GraphLayer } from "../layer.ts";

/** How many IDs have their places in the table's hash set fetched from memory together. */
const IDS_PER_PREFETCH = 256;

/** Checks a graph's records against the commit objects. */
export class CommitChecker {
  readonly #graph: GraphChain;
  readonly #loader: CommitLoader;
  readonly #task: Task;
  readonly #parents: ChainPosition[] = [];
  /** The positions whose tree or parents cannot be relied on. */
  readonly #unsound = new Set<ChainPosition>();
  /** By position: one more than the commit's row in the table. */
  readonly #rows: Uint32Array;
  #findings: Finding[] = [];
  /** The layer that is being checked. */
  #layer!: GraphLayer;

  constructor(graph: GraphChain, store: ObjectStore, options: LoaderOptions) {
    this.#graph = graph;
    const meanwhile = async (): Promise<void> => {
      await options.task.run(this.#assignRows(this.#layer));
      await options.meanwhile?.();
    };
    this.#loader = new CommitLoader(new CommitTable(store), { ...options, meanwhile });
    this.#task = options.task;
    this.#rows = new Uint32Array(graph.count);
  }

  /** Tells whether no fault was found in a commit's tree or parents. */
  isSound(position: ChainPosition): boolean {
    return !this.#unsound.has(position);
  }

  /** Checks the tree, the parents and the date of each of a layer's commits. */
  async check(layer: GraphLayer): Promise<Finding[]> {
    const { table } = this.#loader;
    const task = this.#task;
    this.#layer = layer;
    this.#findings = [];
    task.begin("Verifying commits", layer.count);
    for (let position = 0; position < layer.count; position++) {
      const row = this.#rowAt(layer.start + position);
      const isLoaded = table.isLoaded(row) || await this.#load(position, row);
      this.#checkCommit(position, row, isLoaded);
      if (task.tick()) await task.pause();
    }
    return this.#findings;
  }

  /**
   * Gives a layer's commits rows in its own order, so that comparing them reads memory in order.
   */
  *#assignRows(layer: GraphLayer): Steps<void> {
    const { table } = this.#loader;
    const { idLength } = table.ids;
    yield* layer.ids.ids.loadInSteps();
    const ids = layer.ids.ids.bytes;
    table.reserve(layer.start + layer.count);
    for (let position = 0, at = 0; position < layer.count; position++, at += idLength) {
      if (position % IDS_PER_PREFETCH === 0) {
        yield;
        table.ids.prefetch(ids.subarray(at, at + IDS_PER_PREFETCH * idLength));
      }
      this.#rows[layer.start + position] = table.rowOf(ids, at) + 1;
    }
  }

  /** The row in the table of the commit at a position. It gets one if it has none yet. */
  #rowAt(position: ChainPosition): number {
    this.#rows[position] ||= this.#loader.table.rowOf(this.#graph.idAt(position)) + 1;
    return this.#rows[position] - 1;
  }

  #checkCommit(position: LayerPosition, row: number, isLoaded: boolean): void {
    const faultsBefore = this.#findings.length;
    const parentCount = this.#readParents(position);
    if (isLoaded) this.#checkTree(position, row);
    if (isLoaded && parentCount >= 0) this.#checkParents(position, row, parentCount);
    if (!isLoaded || parentCount < 0 || this.#findings.length > faultsBefore) {
      this.#unsound.add(this.#layer.start + position);
    }
    if (isLoaded) this.#checkDate(position, row);
  }

  /**
   * Reads a commit's parents, and returns their number. Returns -1 if they cannot be read, which
   * the check of generations reports.
   */
  #readParents(position: LayerPosition): number {
    try {
      return this.#layer.readParents(position, this.#parents);
    } catch (error) {
      if (!(error instanceof CorruptFileError)) throw error;
      return -1;
    }
  }

  /** Loads a commit from its object, and tells whether it could. If not, that is a finding. */
  async #load(position: LayerPosition, row: number): Promise<boolean> {
    const { table } = this.#loader;
    try {
      await this.#loader.load(row);
      return true;
    } catch (error) {
      if (!(error instanceof GitchunkError) || hasCode(error, "permission")) throw error;
      const location = this.#layer.file.chunk("OIDL").locate(position * table.ids.idLength);
      if (error instanceof MissingObjectError) {
        this.#report(position, location, "missing-commit", "is not in the repository");
      } else {
        this.#report(position, location, "unreadable-commit", `is unreadable: ${error.message}`);
      }
      return false;
    }
  }

  #checkTree(position: LayerPosition, row: number): void {
    const { trees, ids } = this.#loader.table;
    const { idLength } = ids;
    const tree = this.#layer.treeAt(position);
    if (compareBytes(tree, 0, trees, row * idLength, idLength) === 0) return;
    const message = `has tree ${toHex(tree)}, expected ${toHex(trees, row * idLength, idLength)}`;
    this.#report(position, this.#layer.locate(position), "tree-mismatch", message);
  }

  #checkParents(position: LayerPosition, row: number, count: number): void {
    const { table } = this.#loader;
    const graph = this.#graph;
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
    this.#report(position, this.#layer.locate(position, FIRST_PARENT), "parent-mismatch", message);
  }

  #checkDate(position: LayerPosition, row: number): void {
    const { table } = this.#loader;
    const layer = this.#layer;
    const high = table.dateHigh(row);
    const expected = (high & DATE_HIGH_MASK) * 2 ** 32 + table.dateLow(row);
    if (layer.dateAt(position) !== expected) {
      const message = `has date ${layer.dateAt(position)}, expected ${expected}`;
      this.#report(position, layer.locate(position, DATE_LOW), "date-mismatch", message);
    } else if (high > DATE_HIGH_MASK) {
      const message = "has a date that is negative or beyond 34 bits, and is stored cut short";
      this.#report(position, layer.locate(position, DATE_LOW), "date-range", message, warningAt);
    }
  }

  #report(
    position: LayerPosition,
    location: FileLocation,
    code: Code,
    message: string,
    make = errorAt,
  ): void {
    this.#findings.push(
      make(location, code, `commit ${this.#layer.ids.hexAt(position)} ${message}`),
    );
  }
}
