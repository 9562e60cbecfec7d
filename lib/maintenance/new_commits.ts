// Counts the commits that a commit-graph lacks.
import type { GraphChain } from "../commit-graph/chain.ts";
import { CommitTable } from "../commits/table.ts";
import { fromHex } from "../core/bytes.ts";
import { failedWith } from "../core/errors.ts";
import { COMMIT } from "../objects/object.ts";
import { peel } from "../objects/tag.ts";
import { warnOfBroken } from "../repository/refs/broken.ts";
import type { TaskContext } from "./context.ts";

/** Counts the commits that the refs reach and a graph lacks, up to `limit`. */
export async function countNewCommits(
  { repo, task }: TaskContext,
  graph: GraphChain,
  limit: number,
): Promise<number> {
  const { objects } = repo;
  const refs = repo.refs.list("refs/", warnOfBroken(repo.warn));
  const targets = fromHex(refs.map(({ id, peeled }) => peeled ?? id).join(""));
  const isInGraph = graph.holdsEach(targets);
  const table = new CommitTable(objects);
  const rows = new Set<number>();
  function visit(id: Uint8Array): void {
    if (graph.find(id) < 0) rows.add(table.rowOf(id));
  }

  for (let nth = 0; nth < refs.length && rows.size < limit; nth++) {
    if (task.tick(0)) await task.pause();
    if (isInGraph(nth)) continue;
    const start = nth * objects.idLength;
    try {
      const { id, type } = peel(objects, targets.subarray(start, start + objects.idLength));
      if (type === COMMIT) visit(id);
    } catch (error) {
      // A write leaves such a ref out too.
      if (!failedWith(error, "missing-object", "loose-object", "bad-object")) throw error;
      repo.warn(`${(error as Error).message}; leaving out ${refs[nth].name}`);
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
