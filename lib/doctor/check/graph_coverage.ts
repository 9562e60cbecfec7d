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
import { mayLackTrees } from "../../repository/maintenance.ts";
import { faultOf } from "../faults.ts";
import { countFilters } from "../inspect/graph_statistics.ts";
import { reportLostHistory } from "../remedies/lost_history.ts";
import { maintenanceCommand } from "../remedies/maintenance.ts";
import type { CheckContext } from "./context.ts";
import { checkTips, type HistoryEnds } from "./refs.ts";
import type { Coverage, CoverageCount } from "./types.ts";

/** Counts commits and filters, and advises on what is lacking. A damaged graph covers nothing. */
export async function graphCoverage(
  context: CheckContext,
  ends: HistoryEnds | undefined,
): Promise<Pick<Coverage, "commits" | "filters">> {
  const { repo } = context;
  const isDamaged = context.isDamaged("commit-graph");
  using graph = isDamaged ? new GraphChain([], SHOW_ALL) : findGraphChain(repo.objects, SHOW_ALL);
  const filtered = graph.layers.reduce(
    (sum, layer) => sum + (countFilters(layer)?.present ?? 0),
    0,
  );
  const filters = { covered: filtered, total: graph.count };
  if (ends === undefined) return { commits: undefined, filters };

  let commits: CoverageCount | undefined;
  try {
    const uncovered = await countUncovered(context, graph, ends);
    commits = { covered: graph.count, total: graph.count + uncovered };
  } catch (error) {
    reportLostHistory(context, ends, faultOf(repo.objectDir, error));
  }

  // A write would fail, or leave out what the damage hides.
  const isWritable = !isDamaged && !context.hasLostHistory && !context.isDamaged("history");
  if (commits !== undefined && isWritable) advise(context, commits, filters);
  return { commits, filters };
}

/** Counts the commits that refs reach and the graph lacks. Throws if one cannot be read. */
async function countUncovered(
  context: CheckContext,
  graph: GraphChain,
  ends: HistoryEnds,
): Promise<number> {
  const { repo, task } = context;
  const { threads } = context.options;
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

  const tips = await checkTips(context, ends);
  for (let tip = 0; tip < tips.size; tip++) {
    if (graph.find(tips.idAt(tip)) < 0) visit(table.rowOf(tips.idAt(tip)));
    if (task.tick(0)) await task.pause();
  }

  task.begin("Counting commits");
  // A set is iterated in the order of insertion, so this also visits the rows that it adds.
  for (const row of uncovered) {
    const parents = await parentsOf(row);
    parents.forEach(visit);
  }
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

/** Reports the commits and filters that the graph lacks, with the command that adds them. */
function advise(context: CheckContext, commits: CoverageCount, filters: CoverageCount): void {
  const { repo } = context;
  const paths = graphPaths(repo.objectDir);
  if (obstacleTo(repo, graphSettings(repo)) !== undefined) return;
  const [file = paths.single] = entryFiles(paths);
  const lacking = commits.total - commits.covered;
  const write = context.shell.gitchunk("commit-graph write --reachable");
  const hasTrees = !mayLackTrees(repo);
  const maintain = maintenanceCommand(context, "commit-graph");
  function report(code: Code, message: string, remedy: string): void {
    context.report("commit-graph", warningAt({ file }, code, message), remedy);
  }

  if (lacking > 0 && commits.covered === 0) {
    const message = "there is no commit-graph, so every walk has to parse the commits";
    report("no-commit-graph", message, maintain);
  } else if (lacking > 0) {
    const message = `the graph lacks ${lacking} of ${commits.total} commits`;
    report("commits-not-covered", message, maintain);
  }
  if (hasTrees && filters.covered > 0 && filters.covered < filters.total) {
    const message = `${filters.total - filters.covered} of the graph's ${filters.total} commits ` +
      "have no changed-path filter";
    const form = isChain(paths) ? " --split=replace" : "";
    report("filters-not-covered", message, `${write} --changed-paths --max-new-filters=-1${form}`);
  }
}
