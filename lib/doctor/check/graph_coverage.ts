// Measures how much of the history the commit-graph lacks.
import { findGraphChain, GraphChain } from "../../commit-graph/chain.ts";
import { graphPaths } from "../../commit-graph/format.ts";
import { graphSettings, obstacleTo, SHOW_ALL } from "../../commit-graph/settings.ts";
import { CommitLoader } from "../../commits/loader.ts";
import { CommitTable } from "../../commits/table.ts";
import { fromHex } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { warningAt } from "../../core/finding.ts";
import { entryFiles, isChain } from "../../layers/chain_file.ts";
import { COMMIT } from "../../objects/object.ts";
import { mayHavePromisorRemote } from "../../repository/maintenance.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { countFilters } from "../inspect/graph_statistics.ts";
import { reportLostHistory } from "../remedies/lost_history.ts";
import { type Checkup, findingsOf } from "./context.ts";
import { checkTips, type Ends } from "./refs.ts";
import type { Coverage, CoverageCount } from "./types.ts";

/** Counts commits and filters, and advises on what is lacking. A damaged graph covers nothing. */
export async function graphCoverage(
  checkup: Checkup,
  ends: Ends | undefined,
): Promise<Pick<Coverage, "commits" | "filters">> {
  const { repo } = checkup;
  const isDamaged = checkup.isDamaged("commit-graph");
  using graph = isDamaged ? new GraphChain([], SHOW_ALL) : findGraphChain(repo.objects, SHOW_ALL);
  const filtered = graph.layers.reduce(
    (sum, layer) => sum + (countFilters(layer)?.present ?? 0),
    0,
  );
  const filters = { covered: filtered, total: graph.count };
  let commits: CoverageCount | undefined;
  if (ends === undefined) return { commits, filters };
  const faults = await findingsOf(repo.objectDir, async () => {
    const uncovered = await countUncovered(checkup, graph, ends);
    commits = { covered: graph.count, total: graph.count + uncovered };
    return [];
  });
  for (const fault of faults) reportLostHistory(checkup, ends, fault);
  // A write would fail, or leave out what the damage hides.
  const isWritable = !isDamaged && !checkup.hasLostHistory && !checkup.isDamaged("history");
  if (commits !== undefined && isWritable) advise(checkup, commits, filters);
  return { commits, filters };
}

async function countUncovered(checkup: Checkup, graph: GraphChain, ends: Ends): Promise<number> {
  const { repo, task, options: { threads } } = checkup;
  const table = new CommitTable(repo.objects);
  const loader = new CommitLoader(table, { task, threads, expectsAll: graph.count === 0 });
  const cut = new Set(ends.shallow.map((id) => table.rowOf(fromHex(id))));
  const uncovered = new Set<number>();
  function visit(row: number): void {
    if (graph.find(table.ids.idAt(row)) < 0) uncovered.add(row);
  }

  async function parentsOf(row: number): Promise<number[]> {
    if (!table.isLoaded(row)) await loader.load(row);
    if (task.tick()) await task.pause();
    const length = cut.has(row) ? 0 : table.parentCount(row);
    return Array.from({ length }, (_, nth) => table.parent(row, nth));
  }

  for (const tip of await checkTips(checkup, ends)) {
    if (graph.find(tip) < 0) visit(table.rowOf(tip));
  }
  task.begin("Counting commits");
  // A set is iterated in the order of insertion, so this also visits the rows that it adds.
  for (const row of uncovered) (await parentsOf(row)).forEach(visit);
  const count = uncovered.size;
  // A detached HEAD is not written to the graph, but its history has to be there too.
  const heads = ends.heads.map(({ id }) => fromHex(id));
  const detached = new Set(
    heads.filter((id) => repo.objects.typeOf(id) === COMMIT).map((id) => table.rowOf(id)),
  );
  for (const row of detached) {
    if (uncovered.has(row) || graph.find(table.ids.idAt(row)) >= 0) continue;
    for (const parent of await parentsOf(row)) detached.add(parent);
  }
  return count;
}

function advise(checkup: Checkup, commits: CoverageCount, filters: CoverageCount): void {
  const { repo } = checkup;
  const paths = graphPaths(repo.objectDir);
  if (obstacleTo(repo, graphSettings(repo)) !== undefined) return;
  const [file = paths.single] = entryFiles(paths);
  const lacking = commits.total - commits.covered;
  const write = checkup.shell.gitchunk("commit-graph write --reachable");
  const hasTrees = !mayLackTrees(repo);
  const limit = hasTrees || filters.covered === 0 ? "" : " --max-new-filters=0";
  function report(code: Code, message: string, remedy: string): void {
    checkup.report("commit-graph", warningAt({ file }, code, message), remedy);
  }

  if (lacking > 0 && commits.covered === 0) {
    const message = "there is no commit-graph, so every walk has to parse the commits";
    report("no-commit-graph", message, hasTrees ? `${write} --changed-paths` : write);
  } else if (lacking > 0) {
    const message = `the graph lacks ${lacking} of ${commits.total} commits`;
    // Without a file of its own, the repository has an alternate's graph to build on.
    report(
      "commits-not-covered",
      message,
      write + limit + (entryFiles(paths)[0] === paths.single ? "" : " --split"),
    );
  }
  if (hasTrees && filters.covered > 0 && filters.covered < filters.total) {
    const message = `${filters.total - filters.covered} of the graph's ${filters.total} commits ` +
      "have no changed-path filter";
    const form = isChain(paths) ? " --split=replace" : "";
    report("filters-not-covered", message, `${write} --changed-paths --max-new-filters=-1${form}`);
  }
}

/** Filters are made from trees, which a partial clone has just if it left out blobs alone. */
function mayLackTrees(repo: LocalRepository): boolean {
  if (!mayHavePromisorRemote(repo, repo.objectDir)) return false;
  const filters = repo.config.entries.filter(({ key }) => key.endsWith(".partialclonefilter"));
  return filters.length === 0 || filters.some(({ value }) => !value?.startsWith("blob:"));
}
