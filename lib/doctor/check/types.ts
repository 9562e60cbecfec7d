// What `diagnose` returns.
import type { Finding } from "../../core/finding.ts";
import type { ParallelOptions } from "../../core/task.ts";

/** Options of `diagnose`. */
export interface DiagnoseOptions extends ParallelOptions {
  /** Also recomputes filters and bitmaps from the objects, and hashes every pack. */
  deep?: boolean;
}

/** Damage, or advice if its severity is `warning`. It stands for all of its code in one file. */
export interface DoctorFinding extends Finding {
  /** The part of the repository that it is about. */
  readonly subject: "packs" | "commit-graph" | "multi-pack-index" | "history" | "leftovers";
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

/** How many things an index has, and how many there are to have. */
export interface CoverageCount {
  /** The things that are in a sound index. */
  readonly covered: number;
  /** All of them. */
  readonly total: number;
}

/** How much of a repository its indexes cover. */
export interface Coverage {
  /** The commit-graph's commits, of those and all others that refs reach. Absent if unknown. */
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
  /** Damage first, then advice. */
  readonly findings: readonly DoctorFinding[];
  /** What the indexes cover. */
  readonly coverage: Coverage;
}
