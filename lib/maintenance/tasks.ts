// The table of tasks. Each is loaded only when it runs.
import { statOf } from "../io/files.ts";
import { pathIndexPath } from "../path-index/open.ts";
import type { LocalRepository } from "../repository/repository.ts";
import type { TaskContext } from "./context.ts";
import type { MaintenanceTaskName } from "./types.ts";

/** What the module of a task exports. */
export interface TaskModule {
  /** Counts what waits for the task, for an automatic run. It may stop at `limit`. */
  countBacklog(context: TaskContext, limit: number): number | Promise<number>;
  /**
   * Looks for work, and does it. It calls `context.lock()` before it writes, and in a dry run it
   * only records its steps.
   */
  perform(context: TaskContext): Promise<void>;
}

/** A task that is not loaded yet. */
export interface TaskEntry {
  readonly name: MaintenanceTaskName;
  /** The default of `maintenance.<task>.auto`. */
  readonly autoThreshold: number;
  /** Tells whether a run that does not name the task has any use for it. The default is yes. */
  isInUse?(repo: LocalRepository): boolean;
  load(): Promise<TaskModule>;
}

/** Every task, in the order of a run that names none. */
export const TASKS: readonly TaskEntry[] = [
  { name: "loose-objects", autoThreshold: 100, load: () => import("./loose/task.ts") },
  { name: "incremental-repack", autoThreshold: 10, load: () => import("./packs/task.ts") },
  { name: "commit-graph", autoThreshold: 100, load: () => import("./graph/task.ts") },
  {
    name: "path-index",
    autoThreshold: 100,
    isInUse: (repo) => statOf(pathIndexPath(repo)) !== undefined,
    load: () => import("./path_index.ts"),
  },
];

/** The tasks of Git's that gitchunk does not do, with the reason. */
const REFUSED_TASKS = new Map([
  ["gc", "it drops objects"],
  ["geometric-repack", "it drops objects; a run without a task rolls packs up geometrically"],
  ["prefetch", "it fetches"],
  ["pack-refs", "it rewrites refs"],
  ["reflog-expire", "it drops entries of reflogs"],
  ["worktree-prune", "it removes work trees' records"],
  ["rerere-gc", "it removes recorded resolutions"],
]);

/** Says what is wrong with a list of tasks' names, if anything is. */
export function faultOfTaskNames(names: readonly string[]): string | undefined {
  const known: string[] = TASKS.map(({ name }) => name);
  for (const [position, name] of names.entries()) {
    const start = `Cannot run the task "${name}"`;
    if (REFUSED_TASKS.has(name)) {
      return `${start}: gitchunk leaves it to "git maintenance run", since ${
        REFUSED_TASKS.get(name)
      }`;
    }
    if (!known.includes(name)) return `${start}: expected one of ${known.join(", ")}`;
    if (names.indexOf(name) < position) return `${start}: it is named twice`;
  }
}
