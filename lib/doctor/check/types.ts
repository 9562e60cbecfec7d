// What `diagnose` returns.
import type { Finding } from "../../core/finding.ts";
import type { ParallelOptions } from "../../core/task.ts";

/** Options of `diagnose`. */
export interface DiagnoseOptions extends ParallelOptions {
  /** Also recomputes filters and bitmaps from the objects, and hashes packs and loose objects. */
  deep?: boolean;
}

/**
 * Damage, or advice if its severity is `warning`. It stands for every finding of its code in one
 * file.
 */
export interface DoctorFinding extends Finding {
  /** The part of the repository that it is about. */
  readonly subject:
    | "packs"
    | "commit-graph"
    | "multi-pack-index"
    | "path-index"
    | "history"
    | "leftovers";
  /** How often it occurs in the file. The place and the message are those of the first time. */
  readonly count: number;
  /**
   * A shell command that mends it, when run in this process's folder or in the one that the
   * repository was opened from. Where no command can, a shell comment that says what to do.
   */
  readonly remedy: string;
  /** For a leftover file, the milliseconds since it last changed. */
  readonly age?: number;
}

/** How many commits, packs or objects an index covers, and out of how many. */
export interface CoverageCount {
  /** The number that a sound index covers. */
  readonly covered: number;
  /** The number that there are. */
  readonly total: number;
}

/** How much of a repository its indexes cover. */
export interface Coverage {
  /**
   * The commits in the commit-graph, out of those and all others that refs reach. It is absent if
   * damage keeps them from being counted.
   */
  readonly commits?: CoverageCount;
  /** The commit-graph's commits that have a changed-path filter. */
  readonly filters: CoverageCount;
  /** The repository's own packs that the multi-pack-index lists. */
  readonly packs: CoverageCount;
  /** The objects of those packs. One that is in two packs counts twice. */
  readonly packedObjects: CoverageCount;
  /** The loose objects, which no multi-pack-index can cover. */
  readonly looseObjects: number;
}

/** The state of a repository's indexes. */
export interface Diagnosis {
  /** Whether nothing is damaged. Advice does not count. */
  readonly ok: boolean;
  /** The findings, damage first and then advice. */
  readonly findings: readonly DoctorFinding[];
  /** What the indexes cover. */
  readonly coverage: Coverage;
}
