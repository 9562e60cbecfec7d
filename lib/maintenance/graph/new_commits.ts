// Counts the commits that a commit-graph lacks.
import type { GraphChain } from "../../commit-graph/chain.ts";
import { refTargets } from "../../commit-graph/write/starting_points.ts";
import { CommitTable } from "../../commits/table.ts";
import { failedWith } from "../../core/errors.ts";
import type { IdSet } from "../../core/id_set.ts";
import { COMMIT } from "../../objects/object.ts";
import { peel } from "../../objects/tag.ts";
import type { TaskContext } from "../context.ts";

/** What the refs name. */
export interface RefTargets {
  readonly targets: IdSet;
  /** By target: its position in the graph, or -1. */
  readonly positions: Int32Array;
}

/** Reads the refs, and looks their targets up in a graph. */
export async function findRefTargets(
  { repo, task }: TaskContext,
  graph: GraphChain,
): Promise<RefTargets> {
  const targets = await task.run(refTargets(repo));
  const { ids, size, idLength } = targets;
  return { targets, positions: graph.findEach(ids.subarray(0, size * idLength), idLength) };
}

/** Counts the commits that the refs reach and a graph lacks, up to `limit`. */
export async function countNewCommits(
  { repo, task }: TaskContext,
  graph: GraphChain,
  { targets, positions }: RefTargets,
  limit: number,
): Promise<number> {
  const { objects } = repo;
  const table = new CommitTable(objects);
  const rows = new Set<number>();
  function visit(id: Uint8Array): void {
    if (graph.find(id) < 0) rows.add(table.rowOf(id));
  }

  for (let nth = 0; nth < targets.size && rows.size < limit; nth++) {
    if (positions[nth] >= 0) continue;
    if (task.tick(0)) await task.pause();
    try {
      const { id, type } = peel(objects, targets.idAt(nth));
      if (type === COMMIT) visit(id);
    } catch (error) {
      // A write leaves such a ref out too.
      if (!failedWith(error, "missing-object", "loose-object", "bad-object")) throw error;
      repo.warn(`${(error as Error).message}; leaving out the refs that lead to it`);
    }
  }

  // A set is iterated in the order of insertion, so this also visits the rows that it adds.
  for (const row of rows) {
    if (rows.size >= limit) break;
    table.load(row);
    for (let nth = 0; nth < table.parentCount(row); nth++) {
      visit(table.ids.idAt(table.parent(row, nth)));
    }
    if (task.tick(0)) await task.pause();
  }
  return rows.size;
}
