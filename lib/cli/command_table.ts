// The list of commands. Each is loaded only when it runs, which keeps start-up short.
import type { Command } from "./command.ts";

/** A command that is not loaded yet. */
export interface CommandEntry {
  /** One word, or a group and a verb. */
  readonly name: string;
  readonly summary: string;
  load(): Promise<{ default: Command }>;
}

/** Every command, in the order of the help. */
export const COMMANDS: readonly CommandEntry[] = [
  {
    name: "maintenance run",
    summary: "Pack loose objects, roll up packs and update the indexes",
    load: () => import("./commands/maintenance_run.ts"),
  },
  {
    name: "commit-graph write",
    summary: "Write the commit-graph",
    load: () => import("./commands/commit_graph_write.ts"),
  },
  {
    name: "commit-graph verify",
    summary: "Check the commit-graph against the objects",
    load: () => import("./commands/commit_graph_verify.ts"),
  },
  {
    name: "multi-pack-index write",
    summary: "Write the multi-pack-index",
    load: () => import("./commands/midx_write.ts"),
  },
  {
    name: "multi-pack-index verify",
    summary: "Check the multi-pack-index against the packs",
    load: () => import("./commands/midx_verify.ts"),
  },
  {
    name: "multi-pack-index compact",
    summary: "Merge layers of a multi-pack-index chain",
    load: () => import("./commands/midx_compact.ts"),
  },
  {
    name: "multi-pack-index expire",
    summary: "Delete packs whose objects are all in other packs",
    load: () => import("./commands/midx_expire.ts"),
  },
  {
    name: "multi-pack-index repack",
    summary: "Gather small packs into a new one",
    load: () => import("./commands/midx_repack.ts"),
  },
  {
    name: "path-index write",
    summary: "Record when each path was last changed and created",
    load: () => import("./commands/path_index_write.ts"),
  },
  {
    name: "path-index verify",
    summary: "Check the path index against the history",
    load: () => import("./commands/path_index_verify.ts"),
  },
  {
    name: "merge-base",
    summary: "Find the best common ancestor of commits",
    load: () => import("./commands/merge_base.ts"),
  },
  {
    name: "rev-list",
    summary: "List commits, or the history of paths",
    load: () => import("./commands/rev_list.ts"),
  },
  {
    name: "ahead-behind",
    summary: "Count how far refs are ahead of and behind a commit",
    load: () => import("./commands/ahead_behind.ts"),
  },
  {
    name: "last-modified",
    summary: "Find the commit that last changed each path",
    load: () => import("./commands/last_modified.ts"),
  },
  {
    name: "cat-file",
    summary: "Show one commit",
    load: () => import("./commands/cat_file.ts"),
  },
  {
    name: "for-each-ref",
    summary: "List refs, or the tags at a commit",
    load: () => import("./commands/for_each_ref.ts"),
  },
  {
    name: "branch",
    summary: "Show the current branch",
    load: () => import("./commands/branch.ts"),
  },
  {
    name: "diff-tree",
    summary: "List the files that differ between commits",
    load: () => import("./commands/diff_tree.ts"),
  },
  {
    name: "inspect",
    summary: "Show what is inside an index file",
    load: () => import("./commands/inspect.ts"),
  },
  {
    name: "doctor",
    summary: "Check every index of a repository, and repair it",
    load: () => import("./commands/doctor.ts"),
  },
];
