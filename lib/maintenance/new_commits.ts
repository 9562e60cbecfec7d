// Counts the commits that a commit-graph lacks.
import type { GraphChain } from "../commit-graph/chain.ts";
import { refTargets } from "../commit-graph/write/starting_points.ts";
import { CommitTable } from "../commits/table.ts";
import { failedWith } from "../core/errors.ts";
import { COMMIT } from "../objects/object.ts";
import { peel } from "../objects/tag.ts";
import type { TaskContext } from "./context.ts";

/** Counts the commits that the refs reach and a graph lacks, up to `limit`. */
export async function countNewCommits(
  { repo, task }: TaskContext,
  graph: GraphChain,
  limit: number,
): Promise<number> {
  const { objects } = repo;
  const targets = await task.run(refTargets(repo));
  const isInGraph = graph.holdsEach(targets.ids.subarray(0, targets.size * targets.idLength));
  const table = new CommitTable(objects);
  const rows = new Set<number>();
  function visit(id: Uint8Array): void {
    if (graph.find(id) < 0) rows.add(table.rowOf(id));
  }

  for (let nth = 0; nth < targets.size && rows.size < limit; nth++) {
    if (task.tick(0)) await task.pause();
    if (isInGraph(nth)) continue;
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
