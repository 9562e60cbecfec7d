// The options and the result of `writeCommitGraph`.
import { Expect, oneOf, type OptionRules, PARALLEL_RULES, rule } from "../../core/arguments.ts";
import type { ParallelOptions } from "../../core/task.ts";
import type { StartingPoints } from "./starting_points.ts";

/** Options of `writeCommitGraph`. Those that are left out follow the repository's config. */
export interface WriteCommitGraphOptions extends ParallelOptions {
  /** Where to start. The default is `"packs"`, as in Git. */
  from?: StartingPoints;
  /** Also keeps the commits of the graph that is there. */
  append?: boolean;
  /**
   * The object directory to write in: the repository's own, which is the default, or an alternate.
   */
  objectDir?: string;
  /** Writes changed-path filters, or drops them. By default, a graph that has them keeps them. */
  changedPaths?: boolean;
  /** The version of the filters. By default it is that of the existing ones, or else 1. */
  filterVersion?: 1 | 2;
  /** The most filters to compute; later writes fill the gaps. A negative number sets no limit. */
  maxNewFilters?: number;
  /**
   * Writes a layer of a chain. `true` merges it with the layers below that are not much larger,
   * `"no-merge"` never does, and `"replace"` starts a new chain.
   */
  split?: boolean | "no-merge" | "replace";
  /** A layer is merged if it has at most this many times the new commits. The default is 2. */
  sizeMultiple?: number;
  /** Layers are also merged while the new one would have more commits than this. */
  maxCommits?: number;
  /** Layer files that are no longer listed stay if changed after this time. The default is now. */
  expireTime?: Date;
  /** Takes nothing from the graph that is there, not even whether it has filters. */
  rebuild?: boolean;
}

/** What `writeCommitGraph` did. */
export type CommitGraphWriteResult =
  | {
    /** A file was written. */
    readonly written: true;
    /** The single file, or the new layer. */
    readonly path: string;
    /** Its checksum. */
    readonly checksum: string;
    /** The number of commits in it. */
    readonly commits: number;
  }
  | {
    /** Nothing was changed. */
    readonly written: false;
    /** Why. `up-to-date` means that a chain already has every commit. */
    readonly reason: "disabled" | "shallow" | "grafts" | "no-commits" | "up-to-date";
  } & Partial<Record<"path" | "checksum" | "commits", undefined>>;

/** What each option of `writeCommitGraph` must be. */
export const GRAPH_WRITE_RULES: OptionRules<WriteCommitGraphOptions> = {
  ...PARALLEL_RULES,
  from: rule('"packs", "reachable" or a list', isStartingPoints),
  append: Expect.boolean,
  objectDir: Expect.string,
  changedPaths: Expect.boolean,
  filterVersion: oneOf(1, 2),
  maxNewFilters: Expect.integer,
  split: oneOf(true, false, "no-merge", "replace"),
  sizeMultiple: Expect.count,
  maxCommits: Expect.count,
  expireTime: Expect.date,
  rebuild: Expect.boolean,
};

function isStartingPoints(from: unknown): boolean {
  if (typeof from !== "object") return from === "packs" || from === "reachable";
  const { commits, packs } = from as { commits?: unknown; packs?: unknown };
  return Expect.strings.accepts(commits ?? packs);
}
