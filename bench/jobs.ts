// The jobs at which gitchunk races Git.
import type { Workspace } from "./workspace.ts";

/** One job, for both programs. */
export interface Job {
  readonly name: string;
  /** Our arguments, and Git's too unless `gitArgs` is given. */
  readonly args: readonly string[];
  readonly gitArgs?: readonly string[];
  /** The minor version of Git 2 from which the results can be compared. */
  readonly since?: number;
  /** Whether the job makes sense in a repository without refs. */
  readonly worksWithoutRefs?: boolean;
  /** The file whose bytes must match. Such a job starts with no index; others must match in output. */
  readonly writes?: string;
  /** Runs once, from no index. */
  prepare?(workspace: Workspace): void;
}

const GRAPH = "objects/info/commit-graph";
const MIDX = "objects/pack/multi-pack-index";
const WRITE_GRAPH = ["commit-graph", "write", "--reachable"];
const TIPS = ["refs/heads", "refs/pull"];

function writeGraph(workspace: Workspace): void {
  workspace.runGit(...WRITE_GRAPH);
}

function writeFilters(workspace: Workspace): void {
  workspace.runGit(...WRITE_GRAPH, "--changed-paths");
}

export const JOBS: readonly Job[] = [
  { name: "graph-write", args: WRITE_GRAPH, writes: GRAPH },
  { name: "graph-filters", args: [...WRITE_GRAPH, "--changed-paths"], writes: GRAPH },
  {
    name: "graph-verify",
    args: ["commit-graph", "verify"],
    prepare: writeGraph,
  },
  {
    name: "last-modified",
    args: ["last-modified", "-r", "HEAD"],
    since: 53,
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
  { name: "midx-bitmap", args: ["multi-pack-index", "write", "--bitmap"], since: 44, writes: MIDX },
  { name: "midx-write", args: ["multi-pack-index", "write"], worksWithoutRefs: true, writes: MIDX },
  {
    name: "midx-verify",
    args: ["multi-pack-index", "verify"],
    worksWithoutRefs: true,
    prepare: (workspace) => workspace.runGit("multi-pack-index", "write"),
  },
];
