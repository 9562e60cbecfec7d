// Decides how far a query may trust the commit-graph. A flipped bit shows only in the checksum, but
// hashing a large file would cost a short query more than all the rest of its work.
import { findGraphChain, GraphChain } from "../../commit-graph/chain.ts";
import { graphSettings } from "../../commit-graph/settings.ts";
import { failedWith } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { CHEAP_TO_HASH } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { isNotFound } from "../../io/files.ts";
import { blamedLayer, findChecksumFault, requireChecksums } from "../../layers/trust.ts";
import type { Call } from "../../repository/call.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** How much of the history a query is expected to cover. */
export type QueryScope = "nearby" | "whole";

/** Opens the graph that a repository's queries share. */
function openSharedGraph(repo: LocalRepository): GraphChain {
  const settings = graphSettings(repo);
  if (!settings.enabled) return new GraphChain([], settings);
  const graph = findGraphChain(repo.objects, settings);
  for (const fault of graph.faults) repo.warn(errorFromFinding(fault).message);
  return graph;
}

/** A repository's commit-graph, as long as nothing speaks against it. */
export class GraphGuard {
  readonly graph: GraphChain;
  readonly #repo: LocalRepository;
  readonly #task: Task;

  /** Gives the graph to a call, if there is one that passes the checks that suit the query. */
  static async open(call: Call, scope: QueryScope): Promise<GraphGuard | undefined> {
    const graph = call.share(openSharedGraph);
    if (graph.count === 0) return undefined;
    const guard = new GraphGuard(call, graph);
    try {
      await guard.verify(scope === "whole" ? Infinity : CHEAP_TO_HASH);
      // Every walk here relies on generation numbers.
      return graph.layers.some((layer) => layer.predatesLevels()) ? undefined : guard;
    } catch (error) {
      call.task.throwIfAborted();
      await guard.blame(error);
    }
  }

  private constructor({ repo, task }: Call, graph: GraphChain) {
    this.graph = graph;
    this.#repo = repo;
    this.#task = task;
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
}
