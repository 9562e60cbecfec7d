// What `inspect` says of the content of each of Git's formats.
import type {
  BitmapStatistics,
  ChainStatistics,
  CommitGraphStatistics,
  InspectedFile,
  MultiPackIndexStatistics,
  PathIndexStatistics,
} from "../../doctor/inspect/types.ts";
import { escapeControls } from "../terminal.ts";
import { bar, byteSize, counted, grouped, percent, tabulate } from "./layout.ts";
import type { View } from "./view.ts";

const MOST_PACKS = 20;
const BAR_WIDTH = 8;

/** Labeled facts, and the lines of a table. */
export interface StatisticsLines {
  readonly facts: string[][];
  readonly table: string[];
}

/** Words a file's statistics. `all` has the reports on a chain's layers. */
export function statisticsView(
  { statistics }: InspectedFile,
  all: readonly InspectedFile[],
  view: View,
): StatisticsLines {
  switch (statistics?.kind) {
    case "commit-graph":
      return { facts: graphFacts(statistics), table: [] };
    case "multi-pack-index":
      return midxLines(statistics, view);
    case "bitmap":
      return { facts: bitmapFacts(statistics), table: [] };
    case "path-index":
      return { facts: pathIndexFacts(statistics), table: [] };
    case "chain":
      return chainLines(statistics, all, view);
    default:
      return { facts: [], table: [] };
  }
}

function pathIndexFacts(index: PathIndexStatistics): string[][] {
  const renames = index.follow ? "follows renames" : "counts renames as changes";
  return [
    ["Commit", index.commit],
    ["Paths", `${counted(index.paths, "path")}, ${index.uncertain} of them uncertain`],
    ["Options", `${renames}, ignores ${counted(index.ignoredCommits, "commit")}`],
  ];
}

function graphFacts(graph: CommitGraphStatistics): string[][] {
  const { commits, filters, dates } = graph;
  const days = dates?.map((date) => new Date(1000 * date).toISOString().slice(0, 10));
  const shape = `${counted(graph.roots, "root")}, ${counted(graph.merges, "merge")}, ` +
    `${grouped(graph.octopuses)} with three or more parents`;
  const corrected = graph.hasCorrectedDates ? "with" : "without";

  const facts = [["Commits", `${grouped(commits)} (${shape})`]];
  if (days !== undefined) facts.push(["Dates", days.join(" to ")]);
  facts.push(["Levels", `up to ${grouped(graph.highestLevel)}, ${corrected} corrected dates`]);
  if (filters === undefined) return [...facts, ["Filters", "none"]];

  const { present, empty, tooLarge, version, hashCount, bitsPerEntry } = filters;
  const extremes = `${grouped(empty)} change nothing, ${grouped(tooLarge)} too much to filter`;
  facts.push(["Filters", `${percent(present, commits)} of commits (${extremes})`]);
  facts.push(["", `version ${version}, ${hashCount} hashes, ${bitsPerEntry} bits per path`]);
  return facts;
}

function midxLines(
  { objects, packs, preferredPack }: MultiPackIndexStatistics,
  view: View,
): StatisticsLines {
  const { paint } = view;
  const unused = packs.filter(({ objects }) => objects === 0).length;
  const largest = packs.toSorted((a, b) => b.objects - a.objects).slice(0, MOST_PACKS);
  const rows = largest.map((pack) => [
    escapeControls(pack.name),
    grouped(pack.objects),
    `${percent(pack.objects, objects).padStart(5)} ` +
    paint("cyan", bar(pack.objects, largest[0].objects, BAR_WIDTH)),
  ]);
  const titles = ["Pack", "Objects", "Share"].map((title) => paint("dim", title));
  const rest = `and ${counted(packs.length - MOST_PACKS, "smaller pack")}; --json lists all`;
  const spare = unused > 0 ? `, of which ${grouped(unused)} supply none` : "";

  const facts = [["Objects", `${grouped(objects)} in ${counted(packs.length, "pack")}${spare}`]];
  if (preferredPack) facts.push(["Preferred", escapeControls(preferredPack)]);
  const table = tabulate([titles, ...rows], "lrl");
  if (packs.length > MOST_PACKS) table.push(paint("dim", rest));
  return { facts, table };
}

function bitmapFacts({ objects, entries, xorEntries }: BitmapStatistics): string[][] {
  const types = Object.entries(objects).map(([type, count]) => counted(count, type.slice(0, -1)));
  const total = Object.values(objects).reduce((sum, count) => sum + count);
  return [
    ["Objects", `${grouped(total)} (${types.join(", ")})`],
    ["Entries", `${counted(entries, "commit")}, ${grouped(xorEntries)} stored as differences`],
  ];
}

function chainLines(
  { layers }: ChainStatistics,
  all: readonly InspectedFile[],
  { paint }: View,
): StatisticsLines {
  const rows = layers.map(({ checksum, path }, line) => {
    const file = all.find((file) => file.path === path);
    const fault = file ? "✗ damaged" : "✗ missing";
    const state = file?.findings.length === 0 ? paint("green", "✓") : paint("red", fault);
    return [String(line), checksum, file ? byteSize(file.size) : "", contentOf(file), state];
  });
  const titles = ["Layer", "Checksum", "Size", "Holds"].map((title) => paint("dim", title));
  return { facts: [], table: layers.length === 0 ? [] : tabulate([titles, ...rows], "rlrrl") };
}

function contentOf(layer: InspectedFile | undefined): string {
  const statistics = layer?.statistics;
  if (statistics?.kind === "commit-graph") return counted(statistics.commits, "commit");
  return statistics?.kind === "multi-pack-index" ? counted(statistics.objects, "object") : "";
}
