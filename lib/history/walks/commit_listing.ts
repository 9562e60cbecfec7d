// Takes the wanted stretch of a revision walk, in the wanted direction.
import type { Task } from "../../core/task.ts";
import type { PathChanges } from "../paths/changes.ts";
import type { Query } from "../query/query.ts";
import type { Tip } from "../revisions/ranges.ts";
import type { WalkOptions } from "../walk_options.ts";
import { END, RevisionWalk, SKIPPED } from "./revision.ts";

/** The commits of a walk, after `skip`, `maxCount` and `reverse`, which apply in that order. */
export class CommitListing {
  readonly walk: RevisionWalk;
  #toSkip: number;
  #toList: number;
  /** All that is left of a reversed listing, the next commit last. */
  #stack: number[] | undefined;

  /** Starts a walk, and does the part of the work that has to come before the first result. */
  static async start(
    { commits, task, mayLackTips }: Query,
    tips: readonly Tip[],
    options: WalkOptions & { readonly details?: boolean },
    changes?: PathChanges,
  ): Promise<CommitListing> {
    const walk = new RevisionWalk(commits, tips, {
      changes,
      firstParent: options.firstParent ?? false,
      rewritesParents: changes !== undefined && (options.parents ?? false),
      showsParents: Boolean(options.parents || options.details),
      since: Number(options.since ?? -Infinity) / 1000,
      until: Number(options.until ?? Infinity) / 1000,
      minParents: options.minParents ?? 0,
      maxParents: options.maxParents ?? Infinity,
    });
    walk.shallow = mayLackTips;
    await walk.prepare(task);
    const listing = new CommitListing(walk, options);
    if (options.reverse) await listing.#reverse(task);
    return listing;
  }

  private constructor(walk: RevisionWalk, { skip, maxCount }: WalkOptions) {
    this.walk = walk;
    this.#toSkip = skip ?? 0;
    this.#toList = maxCount ?? Infinity;
  }

  /** Takes one step. Gives a commit to list, {@linkcode SKIPPED} or {@linkcode END}. */
  next(): number {
    if (this.#stack !== undefined) return this.#stack.pop() ?? END;
    if (this.#toList === 0) return END;
    const commit = this.walk.next();
    if (commit === END || commit === SKIPPED) return commit;
    if (this.#toSkip > 0) {
      this.#toSkip--;
      return SKIPPED;
    }
    this.#toList--;
    return commit;
  }

  async #reverse(task: Task): Promise<void> {
    const stack: number[] = [];
    for (let commit = this.next(); commit !== END; commit = this.next()) {
      if (commit !== SKIPPED) stack.push(commit);
      if (task.tick()) await task.pause();
    }
    this.#stack = stack;
  }
}
