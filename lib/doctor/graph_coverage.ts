// Measures how much of the history the commit-graph lacks.
import { findLayers } from "../commit-graph/chain.ts";
import { CommitLoader } from "../commit-graph/commit_loader.ts";
import { CommitTable } from "../commit-graph/commit_table.ts";
import { graphPaths } from "../commit-graph/format.ts";
import { Graph } from "../commit-graph/graph.ts";
import { graphSettings, obstacleTo, SHOW_ALL } from "../commit-graph/settings.ts";
import { fromHex, toHex } from "../core/bytes.ts";
import { errorAt, warningAt } from "../core/finding.ts";
import { COMMIT } from "../objects/object.ts";
import { peel } from "../objects/tag.ts";
import type { Ref } from "../repository/refs.ts";
import { type Checkup, findingsOf, REFETCH, RESTORE } from "./checkup.ts";
import type { Coverage, CoverageCount } from "./diagnosis.ts";
import { countFilters } from "./graph_survey.ts";
import { entryFiles, isChain } from "./index_listing.ts";

interface Ends {
  readonly refs: readonly Ref[];
  readonly shallow: readonly string[];
}

/** Counts commits and filters, and advises on what is lacking. A damaged graph covers nothing. */
export async function graphCoverage(
  checkup: Checkup,
): Promise<Pick<Coverage, "commits" | "filters">> {
  const { repo } = checkup, isDamaged = checkup.isDamaged("commit-graph");
  using graph = new Graph(isDamaged ? [] : findLayers(repo.objects).layers, SHOW_ALL);
  const filtered = graph.layers.reduce(
    (sum, layer) => sum + (countFilters(layer)?.present ?? 0),
    0,
  );
  const filters = { covered: filtered, total: graph.count };
  const ends = await readEnds(checkup);
  let commits: CoverageCount | undefined;
  if (ends === undefined) return { commits, filters };
  const faults = await findingsOf(repo.objectDir, async () => {
    const uncovered = await countUncovered(checkup, graph, ends);
    commits = { covered: graph.count, total: graph.count + uncovered };
    return [];
  });
  // A damaged pack explains it, and has its own remedy.
  for (const fault of checkup.isDamaged("packs") ? [] : faults) {
    checkup.report("history", fault, REFETCH);
  }
  if (commits !== undefined && !isDamaged) advise(checkup, commits, filters);
  return { commits, filters };
}

/** Reads where the history starts and stops, or reports why that cannot be known. */
async function readEnds(checkup: Checkup): Promise<Ends | undefined> {
  const { repo } = checkup;
  async function read<T>(get: () => T): Promise<T | undefined> {
    let value: T | undefined;
    const faults = await findingsOf(repo.commonDir, () => {
      value = get();
      return [];
    });
    for (const fault of faults) checkup.report("history", fault, RESTORE);
    return value;
  }

  const refs = await read(() => repo.refs.list());
  const shallow = await read(() => repo.shallowCommits() ?? []);
  return refs && shallow && { refs, shallow };
}

async function countUncovered(checkup: Checkup, graph: Graph, ends: Ends): Promise<number> {
  const { repo, task, options: { threads } } = checkup, table = new CommitTable(repo.objects);
  const loader = new CommitLoader(table, { task, threads, expectsAll: graph.count === 0 });
  const cut = new Set(ends.shallow.map((id) => table.rowOf(fromHex(id))));
  const uncovered = new Set<number>();
  function visit(row: number): void {
    if (graph.find(table.ids.idAt(row)) < 0) uncovered.add(row);
  }

  task.begin("Counting commits");
  for (const { name, id, peeled } of ends.refs) {
    const tip = fromHex(peeled ?? id), end = graph.find(tip) < 0 && peel(repo.objects, tip);
    if (end && end.type === COMMIT) visit(table.rowOf(end.id));
    if (end && end.type === undefined) {
      const message = `${name} leads to ${toHex(end.id)}, which is missing`;
      checkup.report("history", errorAt({ file: repo.commonDir }, "broken-ref", message), REFETCH);
    }
    if (task.tick(0)) await task.pause();
  }
  // A set is iterated in the order of insertion, so this also visits the rows that it adds.
  for (const row of uncovered) {
    if (!table.isLoaded(row) && loader.isScanDue()) await loader.scanIfWorthwhile();
    if (!table.isLoaded(row)) table.load(row);
    const parents = cut.has(row) ? 0 : table.parentCount(row);
    for (let nth = 0; nth < parents; nth++) visit(table.parent(row, nth));
    if (task.tick()) await task.pause();
  }
  return uncovered.size;
}

function advise(checkup: Checkup, commits: CoverageCount, filters: CoverageCount): void {
  const { repo } = checkup, paths = graphPaths(repo.objectDir);
  if (obstacleTo(repo, graphSettings(repo)) !== undefined) return;
  const [file = paths.single] = entryFiles(paths), lacking = commits.total - commits.covered;
  const write = "gitchunk commit-graph write --reachable";
  function report(code: string, message: string, remedy: string): void {
    checkup.report("commit-graph", warningAt({ file }, code, message), remedy);
  }

  if (lacking > 0 && commits.covered === 0) {
    const message = "there is no commit-graph, so every walk has to parse the commits";
    report("no-commit-graph", message, `${write} --changed-paths`);
  } else if (lacking > 0) {
    const message = `the graph lacks ${lacking} of ${commits.total} commits`;
    // Without a file of its own, the repository has an alternate's graph to build on.
    report(
      "commits-not-covered",
      message,
      entryFiles(paths)[0] === paths.single ? write : `${write} --split`,
    );
  }
  if (filters.covered > 0 && filters.covered < filters.total) {
    const message = `${filters.total - filters.covered} of the graph's ${filters.total} commits ` +
      "have no changed-path filter";
    const form = isChain(paths) ? " --split=replace" : "";
    report("filters-not-covered", message, `${write} --changed-paths --max-new-filters=-1${form}`);
  }
}
