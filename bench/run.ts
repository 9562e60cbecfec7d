// Races gitchunk against Git as whole processes, and checks that the results match:
//   deno task bench <repository> [--git <program>] [--runs <n>] [--jobs <pattern>]
import { cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { type Job, JOBS } from "./jobs.ts";
import { timed } from "./process.ts";
import { race, type Standing } from "./race.ts";
import { Workspace } from "./workspace.ts";

const NEW_COMMITS = 10;

const { values: options, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    git: { type: "string", default: "git" },
    runs: { type: "string", default: "5" },
    jobs: { type: "string", default: "" },
  },
});
if (positionals.length !== 1) {
  console.error(
    "Usage: deno task bench <repository> [--git <program>] [--runs <n>] [--jobs <pattern>]",
  );
  Deno.exit(129);
}
Deno.chdir(Deno.env.get("INIT_CWD") ?? ".");

using workspace = new Workspace(positionals[0], options.git);
const runs = Number(options.runs);
const wanted = new RegExp(options.jobs);
const gitVersion = workspace.runGit("--version").trim();
const hasRefs = workspace.runGit("for-each-ref") !== "";
console.log(
  `${gitVersion}, Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores ` +
    `(${cpus()[0].model}), medians of ${runs} runs\n`,
);
console.log(
  "| Job | Peer | gitchunk | Time ratio | Peer's memory | Ours | Memory ratio | Result |",
);
console.log("|---|---|---|---|---|---|---|---|");
for (const job of JOBS) {
  if (wanted.test(job.name) && (hasRefs || job.worksWithoutRefs)) await raceGit(job);
}
if (wanted.test("graph-increment") && hasRefs) await raceIncrement();
if (wanted.test("start-up")) await raceStartUp();

async function raceGit(job: Job): Promise<void> {
  if (Number(/\.(\d+)/.exec(gitVersion)![1]) < (job.since ?? 0)) {
    return console.log(`| ${job.name} | needs Git 2.${job.since} | | | | | | |`);
  }
  workspace.removeIndexes();
  job.prepare?.(workspace);
  const shared = job.writes === undefined ? {} : {
    reset: () => workspace.removeIndexes(),
    resultFile: join(workspace.path, job.writes),
  };
  const lines = [workspace.git(...job.gitArgs ?? job.args), workspace.gitchunk(...job.args)];
  try {
    const [git, ours] = await race(
      lines.map((line) => ({ line, ...shared })),
      workspace.path,
      runs,
    );
    const isSame = git.results.union(ours.results).size === 1;
    printRow(job.name, git, ours, isSame ? "identical" : "DIFFERENT");
    if (!isSame) Deno.exitCode = 1;
  } catch (error) {
    console.log(`| ${job.name} | ${(error as Error).message.trim().replaceAll("\n", " ")} |`);
    Deno.exitCode = 1;
  }
}

/** A layer of a few commits, against our own write of the whole history. */
async function raceIncrement(): Promise<void> {
  const write = ["commit-graph", "write", "--reachable"];
  const info = join(workspace.path, "objects/info");
  const chain = join(info, "commit-graphs/commit-graph-chain");
  workspace.removeIndexes();
  timed(workspace.gitchunk(...write, "--split"), workspace.path);
  const base = Deno.readTextFileSync(chain);
  const layer = join(info, `commit-graphs/graph-${base.trim()}.graph`);
  const baseBytes = Deno.readFileSync(layer);
  workspace.addCommits(NEW_COMMITS);
  function restoreBase(): void {
    workspace.removeIndexes();
    Deno.mkdirSync(join(info, "commit-graphs"));
    Deno.writeFileSync(layer, baseBytes);
    Deno.writeTextFileSync(chain, base);
    // Or else the run's own syncs would wait for these files.
    for (const path of [layer, chain]) {
      using file = Deno.openSync(path);
      file.syncSync();
    }
  }
  const [full, ours, git] = await race(
    [
      { line: workspace.gitchunk(...write), reset: () => workspace.removeIndexes() },
      { line: workspace.gitchunk(...write, "--split"), reset: restoreBase, resultFile: chain },
      { line: workspace.git(...write, "--split"), reset: restoreBase, resultFile: chain },
    ],
    workspace.path,
    runs,
  );
  const verdict = git.results.union(ours.results).size === 1 ? "identical" : "DIFFERENT";
  printRow("graph-increment", git, ours, verdict);
  printRow("graph-increment, against our full write", full, ours, "");
  if (verdict !== "identical") Deno.exitCode = 1;
}

/** What a small job costs beyond starting Deno. */
async function raceStartUp(): Promise<void> {
  using sample = new Workspace(join(import.meta.dirname!, "../testdata/sample.git"), options.git);
  const empty = join(sample.path, "empty.ts");
  const reset = () => sample.removeIndexes();
  Deno.writeTextFileSync(empty, "");
  const jobs = [
    "--help",
    "commit-graph write --reachable",
    "multi-pack-index write",
    "last-modified -r HEAD",
  ];
  const [deno, ...standings] = await race(
    [
      { line: [Deno.execPath(), "run", empty] },
      ...jobs.map((job) => ({ line: sample.gitchunk(...job.split(" ")), reset })),
    ],
    sample.path,
    5 * runs,
  );
  standings.forEach((ours, i) => {
    const extra = `${Math.round(ours.milliseconds - deno.milliseconds)} ms more`;
    printRow(`${jobs[i]} (100 commits), against empty Deno`, deno, ours, extra);
  });
}

function printRow(name: string, peer: Standing, ours: Standing, result: string): void {
  const times = [peer, ours].map(({ milliseconds }) => `${(milliseconds / 1000).toFixed(3)} s`);
  const sizes = [peer, ours].map(({ megabytes }) => `${Math.round(megabytes)} MB`);
  const ratio = (key: "milliseconds" | "megabytes") => (ours[key] / peer[key]).toFixed(2);
  const cells = [name, ...times, ratio("milliseconds"), ...sizes, ratio("megabytes"), result];
  console.log(`| ${cells.join(" | ").replace(/NaN( MB)?/g, "n/a")} |`);
}
