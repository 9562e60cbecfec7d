// Races gitchunk against Git as whole processes, and checks that the results match:
//   deno task bench <repository> [--git <program>] [--runs <n>] [--jobs <pattern>]
import { cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { type Job, JOBS } from "./jobs.ts";
import { raceAfterPush, raceLoose } from "./maintenance.ts";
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

const [repository] = positionals;
const runs = Number(options.runs);
const wanted = new RegExp(options.jobs);
const gitVersion = timed([options.git, "--version"], ".").stdout.trim();
console.log(
  `${gitVersion}, Deno ${Deno.version.deno}, ${navigator.hardwareConcurrency} cores ` +
    `(${cpus()[0].model}), medians of ${runs} runs\n`,
);
console.log(
  "| Job | Peer | gitchunk | Time ratio | Peer's memory | Ours | Memory ratio | Result |",
);
console.log("|---|---|---|---|---|---|---|---|");
for (const job of JOBS) if (wanted.test(job.name)) await raceGit(job);
if (wanted.test("graph-increment")) await raceIncrement();
if (wanted.test("maintenance-push")) {
  for (const row of await raceAfterPush(repository, options.git, runs)) printRow(...row, "");
}
if (wanted.test("maintenance-loose")) {
  for (const row of await raceLoose(options.git, runs)) printRow(...row, "");
}
if (wanted.test("start-up")) await raceStartUp();

async function raceGit(job: Job): Promise<void> {
  if (Number(/\.(\d+)/.exec(gitVersion)![1]) < (job.since ?? 0)) {
    return console.log(`| ${job.name} | needs Git 2.${job.since} | | | | | | |`);
  }
  using workspace = new Workspace(repository, options.git);
  if (!workspace.hasRefs && !job.worksWithoutRefs) return;
  job.prepare?.(workspace);
  const reset = workspace.snapshot();
  const result = job.result?.bind(job, workspace);
  const rest = job.thenArgs === undefined ? [] : [job.thenArgs];
  const gitLines = [job.gitArgs ?? job.args, ...rest].map((args) => workspace.git(...args));
  const ourLines = [job.args, ...rest].map((args) => workspace.gitchunk(...args));
  try {
    const runners = [gitLines, ourLines].map((lines) => ({ lines, reset, result }));
    const [git, ours] = await race(runners, workspace.path, runs);
    if (job.hasOtherOutput) return printRow(job.name, git, ours, "not compared");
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
  using workspace = new Workspace(repository, options.git);
  if (!workspace.hasRefs) return;
  const write = ["commit-graph", "write", "--reachable"];
  const chain = join(workspace.path, "objects/info/commit-graphs/commit-graph-chain");
  timed(workspace.gitchunk(...write, "--split"), workspace.path);
  workspace.addCommits(NEW_COMMITS);
  const reset = workspace.snapshot();
  const result = () => Deno.readFileSync(chain);
  const [full, ours, git] = await race(
    [
      { lines: [workspace.gitchunk(...write)], reset: () => workspace.removeIndexes() },
      { lines: [workspace.gitchunk(...write, "--split")], reset, result },
      { lines: [workspace.git(...write, "--split")], reset, result },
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
      { lines: [[Deno.execPath(), "run", empty]] },
      ...jobs.map((job) => ({ lines: [sample.gitchunk(...job.split(" "))], reset })),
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
