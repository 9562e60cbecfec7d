import { checkOptions, TASK_RULES } from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";
import type { Repository } from "../repository/handle.ts";
import { runQuery } from "./query/query.ts";
import { findMergeBases, testAncestry } from "./walks/merge_base.ts";

/** The best common ancestors of some commits. */
export interface MergeBases {
  /** Their IDs, the newest first. A criss-cross history has several. */
  readonly commits: string[];
  /**
   * `unrelated` means that there certainly is none. `too-shallow` means that the history of a
   * shallow clone ended before one was found.
   */
  readonly outcome: "found" | "unrelated" | "too-shallow";
  /** Whether the history that a shallow clone lacks could change the answer. */
  readonly shallow: boolean;
}

/** Whether one commit is an ancestor of another. */
export interface Ancestry {
  /** Whether it is. A commit counts as its own ancestor. */
  readonly isAncestor: boolean;
  /** Whether the history that a shallow clone lacks could turn this "no" into a "yes". */
  readonly shallow: boolean;
}

/**
 * Finds the best common ancestors, as `git merge-base --all` does. With more than two revisions,
 * the first is compared with a merge of all the others.
 *
 * @example
 * ```ts
 * import { mergeBases, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { commits: [base], outcome } = await mergeBases(repo, ["main", "dev"]);
 * if (outcome === "too-shallow") throw new Error("Fetch more history");
 * console.log(base);
 * ```
 *
 * @param repository The repository.
 * @param revisions Two or more revisions.
 * @param options Cancellation and progress.
 * @returns The merge bases, or why there is none.
 */
export async function mergeBases(
  repository: Repository,
  revisions: readonly string[],
  options: TaskOptions = {},
): Promise<MergeBases> {
  if (!Array.isArray(revisions) || revisions.length < 2) {
    throw new TypeError("Cannot find a merge base: expected an array of two or more revisions");
  }
  checkOptions("find a merge base", options, TASK_RULES);
  return await runQuery(repository, "nearby", options, async ({ commits, resolver, task }) => {
    const [first, ...others] = revisions.map((revision) => resolver.commit(revision));
    const { bases, shallow } = await findMergeBases(commits, first, others, task);
    if (bases.length === 0) {
      return { commits: [], outcome: shallow ? "too-shallow" : "unrelated", shallow };
    }
    return { commits: bases.map((base) => commits.hex(base)), outcome: "found", shallow };
  });
}

/**
 * Tells whether one commit is an ancestor of another, as `git merge-base --is-ancestor` does.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { checkAncestry, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { isAncestor } = await checkAncestry(repo, "main~2", "main");
 * assert.equal(isAncestor, true);
 * ```
 *
 * @param repository The repository.
 * @param ancestor The revision that may be the older one.
 * @param descendant The revision that may be the newer one.
 * @param options Cancellation and progress.
 * @returns The answer, and whether a shallow clone makes it uncertain.
 */
export async function checkAncestry(
  repository: Repository,
  ancestor: string,
  descendant: string,
  options: TaskOptions = {},
): Promise<Ancestry> {
  checkOptions("check the ancestry", options, TASK_RULES);
  return await runQuery(repository, "nearby", options, ({ commits, resolver, task }) => {
    return testAncestry(commits, resolver.commit(ancestor), [resolver.commit(descendant)], task);
  });
}
