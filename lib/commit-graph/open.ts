import { checkOptions, checkPosition, Expect, parseId } from "../core/arguments.ts";
import { decodeText, encodeText, toHex } from "../core/bytes.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { ChainPosition } from "../layers/chain.ts";
import { openIndexAt, requireOpened } from "../layers/open.ts";
import { internalsOf } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { describeGraph, findGraphChain, GraphChain, openGraphChain } from "./chain.ts";
import { PathKey } from "./filters/bloom.ts";
import { graphPaths } from "./format.ts";
import { SHOW_ALL } from "./settings.ts";

/** A commit as a commit-graph records it. */
export interface GraphCommit {
  /** The commit's ID. */
  readonly id: string;
  /** Its position: the number of commits in lower layers, or with lower IDs in its own. */
  readonly position: number;
  /** Its root tree's ID. */
  readonly tree: string;
  /** Its parents' IDs, in order. */
  readonly parents: readonly string[];
  /** The committer date in seconds since 1970, cut to 34 bits. */
  readonly date: number;
  /** Its topological level: 1 for a root, and otherwise one above its highest parent's. */
  readonly level: number;
  /** Its date, raised where needed to lie above every parent's. Absent if its layer has none. */
  readonly correctedDate?: bigint;
}

/** One file of a commit-graph. */
export interface CommitGraphLayer {
  /** The file's path. */
  readonly path: string;
  /** The checksum in its trailer. */
  readonly checksum: string;
  /** The number of commits in it. */
  readonly count: number;
  /** The version of its changed-path filters, if it has any. */
  readonly filterVersion?: number;
}

/** Options of {@linkcode openCommitGraph}. */
export interface OpenCommitGraphOptions {
  /** Opens the graph of this object directory: the repository's own, or an alternate. */
  objectDir?: string;
}

/**
 * An open commit-graph. Iterating over it gives the commits in the order of their positions. Its
 * files are read on demand, and damage that a read meets throws a `CorruptFileError`.
 */
export interface CommitGraph extends Disposable, Iterable<GraphCommit> {
  /** The number of commits. */
  readonly count: number;
  /** The single file, or the layers of the chain from the oldest up. */
  readonly layers: readonly CommitGraphLayer[];
  /** The commit with a full ID, if the graph has it. */
  get(id: string): GraphCommit | undefined;
  /** The commit at a position. */
  at(position: number): GraphCommit;
  /**
   * Tells whether a commit may have changed a file or folder, compared with its first parent.
   * `false` is certain, since the commit's filter rules the change out. `true` is not. The path is
   * from the repository's root, as text or raw bytes.
   */
  mightChange(id: string, path: string | Uint8Array): boolean;
  /** Closes the files. */
  close(): void;
}

/**
 * Opens the commit-graph that Git would use: the repository's own, or else an alternate's. Given
 * the path of a commit-graph file or of a `commit-graph-chain`, it needs no repository. Throws a
 * `CorruptFileError` if a header, a table of contents or the chain is damaged.
 *
 * An upper layer of a chain cannot be opened by its own path, since its parents may be in the
 * layers below. It is refused with the code `base-mismatch`; give the chain's path instead.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openCommitGraph, openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeCommitGraph(repo, { from: "reachable", changedPaths: true });
 *
 * using graph = await openCommitGraph(repo);
 * const commit = graph!.at(0);
 * assert.deepEqual(graph!.get(commit.id), commit);
 * console.log(commit.parents, graph!.mightChange(commit.id, "docs/index.md"));
 * ```
 *
 * @param source The repository, or a file's path.
 * @param options Which object directory's graph to open.
 * @returns The graph, or `undefined` if the repository has none.
 */
// deno-lint-ignore require-await
export async function openCommitGraph(
  source: Repository | string,
  options: OpenCommitGraphOptions = {},
): Promise<CommitGraph | undefined> {
  checkOptions("open a commit-graph", options, { objectDir: Expect.string });
  const chain = requireOpened(openChain(source, options.objectDir));
  return chain && new GraphHandle(chain);
}

function openChain(source: Repository | string, objectDir: string | undefined): GraphChain {
  if (typeof source === "string") {
    const opened = openIndexAt(source, graphPaths, describeGraph);
    return new GraphChain(opened.layers, SHOW_ALL, opened);
  }
  const repo = internalsOf(source);
  if (objectDir === undefined) return findGraphChain(repo.objects, SHOW_ALL);
  return openGraphChain(repo.resolveObjectDir(objectDir), repo.objects);
}

/** The public face of an open chain. It checks its arguments, and deals in hex IDs. */
class GraphHandle implements CommitGraph {
  readonly count: number;
  readonly layers: readonly CommitGraphLayer[];
  readonly #graph: GraphChain;
  readonly #hash: HashAlgorithm;

  constructor(graph: GraphChain) {
    this.count = graph.count;
    this.layers = graph.layers.map(({ file, checksum, count, filters }) => (
      { path: file.name, checksum, count, filterVersion: filters?.settings.version }
    ));
    this.#graph = graph;
    this.#hash = graph.layers[0].file.hash;
  }

  get(id: string): GraphCommit | undefined {
    const position = this.#graph.find(parseId(id, this.#hash));
    return position < 0 ? undefined : this.at(position);
  }

  at(position: ChainPosition): GraphCommit {
    const graph = this.#graph;
    const layer = graph.layerOf(checkPosition(position, this.count));
    const inLayer = position - layer.start;
    const parents: ChainPosition[] = [];
    layer.readParents(inLayer, parents);
    return {
      id: layer.ids.hexAt(inLayer),
      position,
      tree: toHex(layer.treeAt(inLayer)),
      parents: parents.map((parent) => graph.hexAt(parent)),
      date: layer.dateAt(inLayer),
      level: layer.levelAt(inLayer),
      correctedDate: layer.hasCorrectedDates ? layer.exactCorrectedDateAt(inLayer) : undefined,
    };
  }

  mightChange(id: string, path: string | Uint8Array): boolean {
    const position = this.#graph.find(parseId(id, this.#hash));
    return position < 0 || this.#graph.mightChange(position, new PathKey(normalize(path)));
  }

  *[Symbol.iterator](): Generator<GraphCommit> {
    for (let position = 0; position < this.count; position++) yield this.at(position);
  }

  close(): void {
    this.#graph[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Spells a path as filters do, without empty names or ".". Any other spelling would be reported as
 * unchanged.
 */
function normalize(path: string | Uint8Array): Uint8Array {
  const bytes = typeof path === "string" ? encodeText(path) : path;
  const characters = Array.from(bytes, (byte) => String.fromCharCode(byte));
  const names = characters.join("").split("/").filter((name) => !/^\.?$/.test(name));
  if (names.includes("..")) {
    throw new RangeError(`Cannot look up "${decodeText(bytes)}": resolve its ".." first`);
  }
  return Uint8Array.from(names.join("/"), (character) => character.charCodeAt(0));
}
