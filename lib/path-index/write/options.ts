import { Expect, type OptionRules, TASK_RULES } from "../../core/arguments.ts";
import type { TaskOptions } from "../../core/task.ts";
import { DATE_RULES, type DateOptions } from "../../history/dates/options.ts";

/** Options of `writePathIndex`. The file serves the queries that have the same date options. */
export interface WritePathIndexOptions extends DateOptions, TaskOptions {
  /** The commit to index. The default is `HEAD`. */
  revision?: string;
  /**
   * The file, relative to the path that the repository was opened with. The default is
   * `info/path-index` in the object directory, where `lastModified` finds it by itself.
   */
  file?: string;
}

/** What `writePathIndex` did. */
export type PathIndexWriteResult =
  | {
    readonly written: true;
    /** The file's absolute path. */
    readonly path: string;
    /** Its checksum, in hex. */
    readonly checksum: string;
    /** The indexed commit's ID. */
    readonly commit: string;
    /** The number of files and folders. */
    readonly paths: number;
    /** How many of them have an answer that a shallow clone could only guess. */
    readonly uncertain: number;
  }
  | {
    readonly written: false;
    /** `grafts` stands for replace refs too. */
    readonly reason: "up-to-date" | "grafts";
  };

/** What each option of a write must be. */
export const PATH_INDEX_WRITE_RULES: OptionRules<WritePathIndexOptions> = {
  ...TASK_RULES,
  ...DATE_RULES,
  revision: Expect.string,
  file: Expect.string,
};
