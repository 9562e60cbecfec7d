// Every writing command, in each state from which it takes different steps.
import { join } from "node:path";
import * as api from "../../mod.ts";
import { git, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { overwrite } from "../support/scratch.ts";

/** Makes a small repository of three packs, each of which builds on the ones before. */
export function threePacks(path) {
  const random = seededRandom(6);
  const folder = join(initRepository(path), "objects/pack");
  for (let age = 0; age < 3; age++) {
    const known = new Set(packsIn(folder));
    addRandomCommits(path, random, 8 >> age);
    const added = packsIn(folder).find((name) => !known.has(name));
    Deno.utimeSync(join(folder, added), 1e9 + age, 1e9 + age);
  }
  return path;
}

/** From the oldest on. */
function packsIn(folder) {
  const mtimeOf = (name) => Deno.statSync(join(folder, name)).mtime;
  return [...Deno.readDirSync(folder)].map(({ name }) => name)
    .filter((name) => name.endsWith(".pack")).sort((a, b) => mtimeOf(a) - mtimeOf(b));
}

function oldest(count, { objectDir }) {
  return packsIn(join(objectDir, "pack")).slice(0, count).map((name) =>
    name.replace(/pack$/, "idx")
  );
}

const graph = (options) => (repo) => api.writeCommitGraph(repo, { from: "reachable", ...options });
const midx = (options) => (repo) => api.writeMultiPackIndex(repo, options);
const oldGraph = (packs, split) => (repo) =>
  graph({ from: { packs: oldest(packs, repo) }, split })(repo);
const oldMidx = (packs, options) => (repo) =>
  midx({ packs: oldest(packs, repo), bitmap: true, ...options })(repo);
const LAYER = { incremental: true, bitmap: true };

async function compact(repo) {
  using index = await api.openMultiPackIndex(repo);
  const [from, to] = index.layers.map(({ checksum }) => checksum);
  await api.compactMultiPackIndex(repo, { from, to, ...LAYER });
}

/** Flips a bit in the checksum of each file whose path matches. */
function damage(pattern) {
  return ({ objectDir }) => {
    for (const folder of ["info", "info/commit-graphs", "pack", "pack/multi-pack-index.d"]) {
      Deno.mkdirSync(join(objectDir, folder), { recursive: true });
      for (const { name } of Deno.readDirSync(join(objectDir, folder))) {
        if (!pattern.test(name)) continue;
        const path = join(objectDir, folder, name);
        const bytes = Deno.readFileSync(path);
        overwrite(path, bytes.with(-1, bytes.at(-1) ^ 1));
      }
    }
  };
}

async function repair(repo) {
  const failed = (await api.repair(repo)).steps.find(({ failure }) => failure);
  if (failed) throw new api.GitchunkError(failed.failure, failed.message);
}

/** Adds a commit, its tree and an unreachable blob, all loose. */
function addLoose({ gitDir }) {
  const store = (text) => git(gitDir, ["hash-object", "-w", "--stdin"], { stdin: text });
  store("unreachable");
  const tree = git(gitDir, ["mktree"], { stdin: `100644 blob ${store("reachable")}\tfile\n` });
  git(gitDir, ["branch", "loose", git(gitDir, ["commit-tree", "-p", "main", "-m", "loose", tree])]);
}

const maintain = (options) => async (repo) => {
  const [problem] = (await api.runMaintenance(repo, options)).problems;
  if (problem) throw new api.GitchunkError(problem.code, problem.message);
};

/** Turns off all tasks but that for packs, and has it roll them all up. */
function rollUpOnly(repo) {
  for (const task of ["loose-objects", "commit-graph"]) {
    git(repo.gitDir, ["config", `maintenance.${task}.enabled`, "false"]);
  }
  git(repo.gitDir, ["config", "maintenance.geometric-repack.splitFactor", "100"]);
}

/** By name: the steps that set that repository up, and then the command. */
export const SCENARIOS = {
  "commit-graph write": [oldGraph(1), graph({ changedPaths: true })],
  "commit-graph write over a chain": [oldGraph(1, true), oldGraph(2, "no-merge"), graph()],
  "commit-graph write --split over one file": [oldGraph(1), graph({ split: "no-merge" })],
  "commit-graph write --split that merges": [
    oldGraph(1, true),
    oldGraph(2, "no-merge"),
    graph({ split: true }),
  ],
  "multi-pack-index write": [oldMidx(2), midx()],
  "multi-pack-index write --bitmap": [oldMidx(2), midx({ bitmap: true })],
  "multi-pack-index write over a chain": [
    oldMidx(1, LAYER),
    oldMidx(2, LAYER),
    midx({ bitmap: true }),
  ],
  "multi-pack-index write --incremental over one file": [oldMidx(2), midx(LAYER)],
  "multi-pack-index write --incremental": [oldMidx(2, LAYER), midx(LAYER)],
  "multi-pack-index compact": [oldMidx(1, LAYER), oldMidx(2, LAYER), midx(LAYER), compact],
  "multi-pack-index repack": [midx({ bitmap: true }), api.repackPacks],
  "multi-pack-index expire": [midx(), api.repackPacks, api.expirePacks],
  "path-index write": [
    (repo) => api.writePathIndex(repo, { revision: "main~1" }),
    api.writePathIndex,
  ],
  "maintenance run on loose objects": [addLoose, maintain({ tasks: ["loose-objects"] })],
  "maintenance run that rolls up": [midx({ bitmap: true }), rollUpOnly, maintain()],
  "maintenance run that expires from a chain": [
    oldMidx(2, LAYER),
    rollUpOnly,
    maintain(),
    maintain(),
  ],
  "doctor --repair of single files": [
    ({ gitDir }) => git(gitDir, ["-c", "pack.writeReverseIndex=true", "repack", "-adbq"]),
    graph({ changedPaths: true }),
    midx({ bitmap: true }),
    api.writePathIndex,
    damage(/^commit-graph$|^multi-pack-index$|^path-index$|^pack-.*\.(rev|bitmap)$/),
    repair,
  ],
  "doctor --repair of chains": [
    oldGraph(1, true),
    graph({ split: "no-merge" }),
    oldMidx(2, LAYER),
    midx(LAYER),
    damage(/\.(graph|midx)$/),
    repair,
  ],
};
