// Decides how far a query may trust the commit-graph. A flipped bit shows only in the checksum, but
// hashing a large file would cost a short query more than all the rest of its work.
import { findGraphChain, type GraphChain } from "../../commit-graph/chain.ts";
import { graphSettings } from "../../commit-graph/settings.ts";
import { failedWith } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { isNotFound } from "../../io/files.ts";
import { blamedLayer, findChecksumFault, requireChecksums } from "../../layers/trust.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** How much of the history a query is expected to cover. */
export type QueryScope = "nearby" | "whole";

/** A repository's commit-graph, as long as nothing speaks against it. */
export class GraphGuard implements Disposable {
  readonly graph: GraphChain;
  readonly #repo: LocalRepository;
  readonly #task: Task;

  /** Opens the graph, if there is one that passes the checks that suit the query. */
  static async open(
    repo: LocalRepository,
    scope: QueryScope,
    task: Task,
  ): Promise<GraphGuard | undefined> {
    const settings = graphSettings(repo);
    if (!settings.enabled) return undefined;
    const graph = findGraphChain(repo.objects, settings);
    for (const fault of graph.faults) repo.warn(errorFromFinding(fault).message);
    const guard = new GraphGuard(repo, graph, task);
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

  private constructor(repo: LocalRepository, graph: GraphChain, task: Task) {
    this.#task = task;
    this.#repo = repo;
    this.graph = graph;
  }

  /** Throws unless the layers of at most some size have the right checksums. */
  async verify(sizeLimit = Infinity): Promise<void> {
    await requireChecksums(this.graph.layers, this.#task, sizeLimit);
  }

  /** Warns if a failure is the graph's fault, and throws it again if not. */
  async blame(error: unknown): Promise<void> {
    if (blamedLayer(error, this.graph.layers) >= 0) {
      return this.#repo.warn(`${(error as Error).message}; using the objects instead`);
    }
    // A layer of a long chain may have been closed, and then merged away by a writer.
    if (isNotFound(error)) return;
    // A damaged tree ID looks like a missing object.
    if (!failedWith(error, "missing-object")) throw error;
    const fault = await findChecksumFault(this.graph.layers, this.#task);
    if (fault === undefined) throw error;
    await this.blame(errorFromFinding(fault));
  }

  [Symbol.dispose](): void {
    this.graph[Symbol.dispose]();
  }
}
