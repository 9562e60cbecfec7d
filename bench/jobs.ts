// The jobs at which gitchunk races Git.
import { join } from "node:path";
import { timed } from "./process.ts";
import type { Workspace } from "./workspace.ts";

/** One job, for both programs. */
export interface Job {
  readonly name: string;
  /** Our arguments, and Git's too unless `gitArgs` is given. */
  readonly args: readonly string[];
  readonly gitArgs?: readonly string[];
  /** A second command, for both programs, that is timed together with the first. */
  readonly thenArgs?: readonly string[];
  /** Whether Git prints something else, from which a tool would work out the same answer. */
  readonly hasOtherOutput?: boolean;
  /** The minor version of Git 2 from which the results can be compared. */
  readonly since?: number;
  /** Whether the job makes sense in a repository without refs. */
  readonly worksWithoutRefs?: boolean;
  /** Runs once, from no index. Every run starts from the packs and indexes that it leaves. */
  prepare?(workspace: Workspace): void;
  /** Gives what the programs must agree on after a run. Without it, that is their output. */
  result?(workspace: Workspace): Uint8Array | string;
}

const WRITE_GRAPH = ["commit-graph", "write", "--reachable"];
const WRITE_MIDX = ["multi-pack-index", "write"];
const TIPS = ["refs/heads", "refs/pull"];
const PUSHED_COMMITS = 60;
const PACKS_TO_REPACK = 7;

function writeGraph(workspace: Workspace): void {
  workspace.runGit(...WRITE_GRAPH);
}

function writeFilters(workspace: Workspace): void {
  workspace.runGit(...WRITE_GRAPH, "--changed-paths");
}

function writeOldPathIndex(workspace: Workspace): void {
  writeFilters(workspace);
  timed(workspace.gitchunk("path-index", "write", "HEAD~20"), workspace.path);
}

function pushOntoBitmap(workspace: Workspace): void {
  workspace.runGit(...WRITE_MIDX, "--bitmap");
  workspace.addCommits(PUSHED_COMMITS);
}

/** Leaves HEAD's history alone in the repository, in packs such as successive fetches would bring. */
function splitIntoPacks(workspace: Workspace): void {
  const folder = join(workspace.path, "objects/pack");
  const split = join(workspace.path, "split");
  const commits = workspace.runGit("rev-list", "--first-parent", "--reverse", "HEAD").split("\n");
  const step = (commits.length - 1) / PACKS_TO_REPACK;
  let known = "";
  Deno.mkdirSync(split);
  for (let pack = 1; pack <= PACKS_TO_REPACK; pack++) {
    const tip = commits[Math.round(pack * step) - 1];
    const args = ["pack-objects", "--quiet", "--revs", "--delta-base-offset", join(split, "pack")];
    workspace.feedGit(args, `${tip}\n${known}`);
    known = `^${tip}\n`;
  }
  Deno.removeSync(join(workspace.path, "packed-refs"));
  Deno.removeSync(folder, { recursive: true });
  Deno.renameSync(split, folder);
  workspace.runGit(...WRITE_MIDX);
}

function graphBytes({ path }: Workspace): Uint8Array {
  return Deno.readFileSync(join(path, "objects/info/commit-graph"));
}

function midxBytes({ path }: Workspace): Uint8Array {
  return Deno.readFileSync(join(path, "objects/pack/multi-pack-index"));
}

/** The number of packs, and every object with its type and size. */
function packsAndObjects(workspace: Workspace): string {
  const packs = /^packs: .*/m.exec(workspace.runGit("count-objects", "-v"))![0];
  return packs + workspace.runGit("cat-file", "--batch-all-objects", "--batch-check");
}

export const JOBS: readonly Job[] = [
  { name: "graph-write", args: WRITE_GRAPH, result: graphBytes },
  { name: "graph-filters", args: [...WRITE_GRAPH, "--changed-paths"], result: graphBytes },
  { name: "graph-verify", args: ["commit-graph", "verify"], prepare: writeGraph },
  {
    name: "last-modified",
    args: ["last-modified", "-r", "HEAD"],
    since: 53,
    prepare: writeFilters,
  },
  {
    name: "indexed-dates",
    args: ["last-modified", "-r", "HEAD"],
    since: 53,
    prepare: writeOldPathIndex,
  },
  {
    name: "both-dates",
    args: ["last-modified", "-r", "--created", "--json", "HEAD"],
    // Looking for renames would only slow Git down, and would need the blobs.
    gitArgs: ["log", "--name-status", "--no-renames", "HEAD"],
    hasOtherOutput: true,
    prepare: writeFilters,
  },
  {
    name: "ahead-behind",
    args: ["ahead-behind", "HEAD", ...TIPS],
    gitArgs: ["for-each-ref", "--format=%(ahead-behind:HEAD) %(refname)", ...TIPS],
    since: 41,
    prepare: writeGraph,
  },
  {
    name: "is-ancestor",
    args: ["merge-base", "--is-ancestor", "HEAD~20", "HEAD"],
    prepare: writeGraph,
  },
  { name: "path-history", args: ["rev-list", "HEAD", "--", "README.md"], prepare: writeFilters },
  {
    name: "count-objects",
    args: ["rev-list", "--objects", "--count", "HEAD"],
    prepare: writeGraph,
  },
  { name: "count-all", args: ["rev-list", "--count", "--all"] },
  { name: "midx-bitmap", args: [...WRITE_MIDX, "--bitmap"], since: 44, result: midxBytes },
  {
    name: "bitmap-after-push",
    args: [...WRITE_MIDX, "--bitmap"],
    since: 44,
    prepare: pushOntoBitmap,
    result: midxBytes,
  },
  { name: "midx-write", args: WRITE_MIDX, worksWithoutRefs: true, result: midxBytes },
  {
    name: "midx-verify",
    args: ["multi-pack-index", "verify"],
    worksWithoutRefs: true,
    prepare: (workspace) => workspace.runGit(...WRITE_MIDX),
  },
  {
    name: "repack-expire",
    args: ["multi-pack-index", "repack"],
    thenArgs: ["multi-pack-index", "expire"],
    prepare: splitIntoPacks,
    result: packsAndObjects,
  },
];
