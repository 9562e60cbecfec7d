import {
  checkOptions,
  Expect,
  type OptionRules,
  requireStrings,
  TASK_RULES,
} from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";
import type { Repository } from "../repository/handle.ts";
import { runQuery } from "./query/query.ts";
import {
  findIndependent,
  findMergeBases,
  findOctopusBases,
  testAncestry,
} from "./walks/merge_base.ts";

/** Options of {@linkcode mergeBases}. */
export interface MergeBaseOptions extends TaskOptions {
  /** Finds the ancestors that all of the revisions have in common, as `--octopus` does. */
  octopus?: boolean;
}

/** The best common ancestors of some commits. */
export interface MergeBases {
  /** Their IDs, the newest first unless `octopus` is set. A criss-cross history has several. */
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

/** The commits that no other of some commits reaches. */
export interface IndependentCommits {
  /** Their IDs, in the order in which they were given. */
  readonly commits: string[];
  /** Whether the history that a shallow clone lacks could show that one reaches another. */
  readonly shallow: boolean;
}

const MERGE_BASE_RULES: OptionRules<MergeBaseOptions> = { ...TASK_RULES, octopus: Expect.boolean };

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
 * @param revisions Two or more revisions. With `octopus`, one is enough.
 * @param options Which kind of base to find.
 * @returns The merge bases, or why there is none.
 */
export async function mergeBases(
  repository: Repository,
  revisions: readonly string[],
  options: MergeBaseOptions = {},
): Promise<MergeBases> {
  if (!Array.isArray(revisions) || revisions.length < (options?.octopus ? 1 : 2)) {
    throw new TypeError("Cannot find a merge base: expected an array of two or more revisions");
  }
  checkOptions("find a merge base", options, MERGE_BASE_RULES);
  return await runQuery(repository, "nearby", options, async ({ commits, resolver, task }) => {
    const tips = revisions.map((revision) => resolver.commit(revision));
    const { bases, shallow } = options.octopus
      ? await findOctopusBases(commits, tips, task)
      : await findMergeBases(commits, tips[0], tips.slice(1), task);
    if (bases.length === 0) {
      return { commits: [], outcome: shallow ? "too-shallow" : "unrelated", shallow };
    }
    return { commits: bases.map((base) => commits.hex(base)), outcome: "found", shallow };
  });
}

/**
 * Leaves out the commits that another of them reaches, as `git merge-base --independent` does.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { independentCommits, openRepository, resolveRevision } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { commits } = await independentCommits(repo, ["main~2", "main"]);
 * assert.deepEqual(commits, [await resolveRevision(repo, "main")]);
 * ```
 *
 * @param repository The repository.
 * @param revisions Any number of revisions.
 * @param options Cancellation and progress.
 * @returns The commits that are left, and whether a shallow clone makes that uncertain.
 */
export async function independentCommits(
  repository: Repository,
  revisions: readonly string[],
  options: TaskOptions = {},
): Promise<IndependentCommits> {
  requireStrings(revisions, "use the revisions");
  checkOptions("find the independent commits", options, TASK_RULES);
  return await runQuery(repository, "nearby", options, async ({ commits, resolver, task }) => {
    const tips = revisions.map((revision) => resolver.commit(revision));
    const { independent, shallow } = await findIndependent(commits, tips, task);
    return { commits: independent.map((commit) => commits.hex(commit)), shallow };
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
