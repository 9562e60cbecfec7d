import type { GraphChain } from "../../commit-graph/chain.ts";
import type { DecodedCommits } from "../../commit-graph/decoded.ts";
import { copyBytes } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { failure, type GitchunkError, MissingObjectError } from "../../core/errors.ts";
import { IdSet } from "../../core/id_set.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import type { CommitObjects } from "./commit_objects.ts";

// The columns of a commit's row in `#links`, and their number.
const ORIGIN = 0;
const PARENTS_START = 1;
const PARENT_COUNT = 2;
const LINKS = 3;

/** The parent count of a commit that has not been read yet. */
const NOT_LOADED = -1;
const INITIAL_CAPACITY = 256;

/**
 * The commits that one query has met, numbered from 0 as they turn up. Each is read once, from the
 * commit-graph if it is there and from its object if not, into columns that walks index by number.
 * Unlike the table of lib/commits/, which loads in bulk, it reads only what a walk comes to.
 */
export class Commits {
  /** How many commits have a number. */
  size = 0;
  readonly objects: CommitObjects;
  readonly graph: GraphChain | undefined;
  /** Whether each commit that is loaded from the graph has to exist as an object too. */
  readonly isParanoid: boolean;
  /**
   * A row for each commit. `ORIGIN` is a row of the decoded graph, or the complement of an index in
   * `#others`.
   */
  #links: Int32Array = new Int32Array(INITIAL_CAPACITY * LINKS);
  #parents: Int32Array = new Int32Array(INITIAL_CAPACITY);
  #parentsUsed = 0;
  readonly #decoded: DecodedCommits | undefined;
  /** The number, plus one, of the commit in each row of the decoded graph. */
  #byRow: Int32Array = new Int32Array(INITIAL_CAPACITY);
  /** The commits that are not in the graph, with their numbers, dates and trees. */
  readonly #others: IdSet;
  readonly #otherNumbers: number[] = [];
  #otherDates: Float64Array = new Float64Array(0);
  #otherTrees: Uint8Array = new Uint8Array(0);
  readonly #cut = new Set<number>();

  constructor(objects: CommitObjects, graph: GraphChain | undefined, isParanoid = false) {
    this.isParanoid = isParanoid;
    this.objects = objects;
    this.graph = graph;
    this.#decoded = graph?.decoded;
    this.#others = new IdSet(objects.store.idLength);
  }

  /** Returns the number of the commit with an ID. Its object is not read until it is loaded. */
  numberOf(id: Uint8Array): number {
    const position = this.graph?.find(id) ?? -1;
    if (position >= 0) return this.#numberAt(this.#decoded!.rowAt(position));
    const other = this.#others.add(id);
    this.#otherNumbers[other] ??= this.#add(~other);
    return this.#otherNumbers[other];
  }

  /** Reads a commit unless it is loaded, and returns its number. Most methods need this first. */
  load(commit: number): number {
    if (!this.isLoaded(commit)) {
      const origin = this.#links[commit * LINKS + ORIGIN];
      const start = this.#parentsUsed;
      if (origin >= 0) this.#loadFromGraph(commit, origin);
      else this.#loadFromObject(commit, ~origin);
      this.#links[commit * LINKS + PARENTS_START] = start;
      this.#links[commit * LINKS + PARENT_COUNT] = this.#parentsUsed - start;
    }
    return commit;
  }

  isLoaded(commit: number): boolean {
    return this.parentCount(commit) !== NOT_LOADED;
  }

  parentCount(commit: number): number {
    return this.#links[commit * LINKS + PARENT_COUNT];
  }

  /** Returns a commit's parent, counting from 0. The parent may not be loaded yet. */
  parent(commit: number, index: number): number {
    return this.#parents[this.#links[commit * LINKS + PARENTS_START] + index];
  }

  parents(commit: number): number[] {
    return Array.from(
      { length: this.parentCount(commit) },
      (_, index) => this.parent(commit, index),
    );
  }

  /** Returns the commit date, in seconds since 1970. */
  date(commit: number): number {
    const row = this.row(commit);
    return row >= 0 ? this.#decoded!.date(row) : this.#otherDates[~row] ?? 0;
  }

  /** Returns a number above that of every ancestor, or infinity for a commit outside the graph. */
  generation(commit: number): number {
    const row = this.row(commit);
    return row >= 0 ? this.#decoded!.generation(row) : Infinity;
  }

  /** Returns the commit's position in the graph, or a negative number for a commit outside it. */
  position(commit: number): ChainPosition {
    const origin = this.row(commit);
    return origin >= 0 ? this.#decoded!.position(origin) : origin;
  }

  /** Returns the commit's row in `graph.decoded`, or a negative number for a commit outside it. */
  row(commit: number): number {
    return this.#links[commit * LINKS + ORIGIN];
  }

  /** Lists the commits that are not in the graph. */
  outsideGraph(): readonly number[] {
    return this.#otherNumbers;
  }

  /** Tells whether a commit has parents that a shallow clone lacks. */
  isCut(commit: number): boolean {
    return this.#cut.size > 0 && this.#cut.has(commit);
  }

  /** Lists the loaded commits that have parents that a shallow clone lacks. */
  cutCommits(): number[] {
    return [...this.#cut];
  }

  id(commit: number): Uint8Array {
    const origin = this.position(commit);
    return origin >= 0 ? this.graph!.idAt(origin) : this.#others.idAt(~origin);
  }

  hex(commit: number): string {
    const row = this.row(commit);
    return row >= 0 ? this.#decoded!.hex(row) : this.#others.hexAt(~row);
  }

  tree(commit: number): Uint8Array {
    const origin = this.position(commit);
    const { idLength } = this.#others;
    if (origin >= 0) return this.graph!.treeAt(origin);
    return this.#otherTrees.subarray(~origin * idLength, (~origin + 1) * idLength);
  }

  /** Makes the error for a commit that turns out to be its own ancestor. */
  cycleError(commit: number): GitchunkError {
    return failure(
      "parent-cycle",
      `Cannot walk the history at ${this.hex(commit)}: the parents form a cycle; ` +
        "check the grafts and replace refs",
    );
  }

  #loadFromGraph(commit: number, row: number): void {
    if (this.isParanoid) this.#requireObject(commit);
    const decoded = this.#decoded!;
    const count = decoded.parentCount(row);
    for (let i = 0; i < count; i++) this.#addParent(this.#numberAt(decoded.parent(row, i)));
  }

  #requireObject(commit: number): void {
    const { store } = this.objects;
    if (store.has(this.id(commit))) return;
    const error = new MissingObjectError(this.hex(commit), store.directories[0]);
    error.message += ", though the commit-graph lists it";
    throw error;
  }

  #loadFromObject(commit: number, other: number): void {
    const { tree, parents, date, isCut } = this.objects.links(this.#others.idAt(other));
    this.#otherTrees = withRoom(this.#otherTrees, (other + 1) * tree.length);
    copyBytes(tree, 0, this.#otherTrees, other * tree.length, tree.length);
    this.#otherDates = withRoom(this.#otherDates, other + 1);
    this.#otherDates[other] = date;
    if (isCut) this.#cut.add(commit);
    for (const id of parents) this.#addParent(this.numberOf(id));
  }

  /** Returns the number of the commit in a row of the decoded graph, giving it one if it has none. */
  #numberAt(row: number): number {
    if (row >= this.#byRow.length) this.#byRow = withRoom(this.#byRow, row + 1);
    this.#byRow[row] ||= this.#add(row) + 1;
    return this.#byRow[row] - 1;
  }

  #add(origin: number): number {
    const commit = this.size;
    this.size++;
    if (this.size * LINKS > this.#links.length) {
      this.#links = withRoom(this.#links, this.size * LINKS);
    }
    this.#links[commit * LINKS + ORIGIN] = origin;
    this.#links[commit * LINKS + PARENT_COUNT] = NOT_LOADED;
    return commit;
  }

  #addParent(parent: number): void {
    if (this.#parentsUsed === this.#parents.length) {
      this.#parents = withRoom(this.#parents, this.#parentsUsed + 1);
    }
    this.#parents[this.#parentsUsed] = parent;
    this.#parentsUsed++;
  }
}

/**
 * Throws if the commits that were read from objects form a cycle, which a walk that marks what it
 * has seen would pass over. Generation numbers rule that out for the commits in a graph.
 */
export function refuseCycles(commits: Commits): void {
  const suspects = commits.outsideGraph();
  if (suspects.length === 0) return;
  const children = new Int32Array(commits.size);
  const childless: number[] = [];
  const linkCount = (commit: number): number =>
    commits.position(commit) < 0 && commits.isLoaded(commit) ? commits.parentCount(commit) : 0;

  for (const commit of suspects) {
    for (let i = 0; i < linkCount(commit); i++) children[commits.parent(commit, i)]++;
  }
  for (const commit of suspects) {
    if (children[commit] === 0 && linkCount(commit) > 0) childless.push(commit);
  }

  // Taking away commits without children leaves only the cycles, and what lies behind them.
  while (childless.length > 0) {
    const commit = childless.pop()!;
    for (let i = 0; i < linkCount(commit); i++) {
      const parent = commits.parent(commit, i);
      children[parent]--;
      if (children[parent] === 0) childless.push(parent);
    }
  }
  const stuck = suspects.find((commit) => children[commit] > 0);
  if (stuck !== undefined) throw commits.cycleError(stuck);
}
