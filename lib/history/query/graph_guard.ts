// Decides how far a query may trust the commit-graph. A flipped bit shows only in the checksum, but
// hashing a large file would cost a short query more than all the rest of its work.
import { type GraphChain, openGraph } from "../../commit-graph/chain.ts";
import type { GraphLayer } from "../../commit-graph/layer.ts";
import { CorruptFileError, failedWith } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import { isNotFound } from "../../io/files.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** How much of the history a query is expected to cover. */
export type QueryScope = "nearby" | "whole";

/** The checksums of the large layers that each open repository has found sound. */
const soundLayers = new WeakMap<LocalRepository, Set<string>>();

/** A repository's commit-graph, as long as nothing speaks against it. */
export class GraphGuard implements Disposable {
  readonly graph: GraphChain;
  readonly #repo: LocalRepository;

  /** Opens the graph, if there is one that passes the checks that suit the query. */
  static async open(repo: LocalRepository, scope: QueryScope): Promise<GraphGuard | undefined> {
    const graph = openGraph(repo);
    if (graph === undefined) return undefined;
    const guard = new GraphGuard(repo, graph);
    try {
      await guard.verify(scope === "whole" ? Infinity : CHEAP_TO_HASH);
      // Every walk here relies on generation numbers.
      if (graph.count > 0 && !graph.layers.some((layer) => layer.predatesLevels())) return guard;
    } catch (error) {
      using _ = guard;
      await guard.blame(error);
    }
    graph[Symbol.dispose]();
  }

  private constructor(repo: LocalRepository, graph: GraphChain) {
    this.#repo = repo;
    this.graph = graph;
  }

  /** Throws unless the layers of at most some size have the right checksums. */
  async verify(sizeLimit = Infinity): Promise<void> {
    const sound = soundLayers.get(this.#repo) ?? new Set();
    soundLayers.set(this.#repo, sound);
    for (const { file, checksum } of this.graph.layers) {
      if (file.size > sizeLimit || sound.has(checksum)) continue;
      const [fault] = await file.verify();
      if (fault !== undefined) throw errorFromFinding(fault);
      if (file.size > CHEAP_TO_HASH) sound.add(checksum);
    }
  }

  /** Warns if a failure is the graph's fault, and throws it again if not. */
  async blame(error: unknown): Promise<void> {
    const isSource = ({ file }: GraphLayer): boolean =>
      error instanceof CorruptFileError && error.file === file.name;
    if (this.graph.layers.some(isSource)) {
      return this.#repo.warn(`${(error as Error).message}; using the objects instead`);
    }
    // A layer of a long chain may have been closed, and then merged away by a writer.
    if (isNotFound(error)) return;
    // A damaged tree ID looks like a missing object.
    if (!failedWith(error, "missing-object")) throw error;
    await this.verify().then(() => Promise.reject(error), (fault) => this.blame(fault));
  }

  [Symbol.dispose](): void {
    this.graph[Symbol.dispose]();
  }
}
