import { checkOptions, requireStrings, TASK_RULES } from "../core/arguments.ts";
import { MissingObjectError } from "../core/errors.ts";
import { COSTLY_ITEMS_PER_STEP, mapInSteps, type Steps } from "../core/steps.ts";
import type { TaskOptions } from "../core/task.ts";
import { compareNames } from "../core/text.ts";
import { COMMIT } from "../objects/object.ts";
import { matchesGlob } from "../repository/glob.ts";
import type { Repository } from "../repository/handle.ts";
import { warnOfBroken } from "../repository/refs/broken.ts";
import { asScanned, type Ref } from "../repository/refs/refs.ts";
import type { LocalRepository } from "../repository/repository.ts";
import { type Query, runQuery } from "./query/query.ts";
import { refCandidates } from "./revisions/resolver.ts";
import { fixedStartOf, listWantedRefs } from "./revisions/wanted_refs.ts";
import { measureDivergence } from "./walks/ahead_behind.ts";

/** How far a ref is from a base. */
export interface RefDivergence {
  /** The ref's full name. */
  readonly ref: string;
  /** The commits that it has and the base lacks. */
  readonly ahead: number;
  /** The commits that the base has and it lacks. */
  readonly behind: number;
  /** Whether the history that a shallow clone lacks could change the numbers. */
  readonly shallow: boolean;
}

/**
 * Counts how far refs are ahead of and behind a base, all in one walk, as Git's
 * `%(ahead-behind:<base>)` does.
 *
 * @example
 * ```ts
 * import { aheadBehind, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * for (const { ref, ahead, behind } of await aheadBehind(repo, "main", ["refs/heads"])) {
 *   console.log(`${ref}: +${ahead} -${behind}`);
 * }
 * ```
 *
 * @param repository The repository.
 * @param base The revision to compare with.
 * @param refs Refs or folders of refs, by full or short name, or globs. None means all refs.
 * @param options Cancellation and progress.
 * @returns A result for each ref that leads to a commit, sorted by name.
 */
export async function aheadBehind(
  repository: Repository,
  base: string,
  refs: readonly string[] = [],
  options: TaskOptions = {},
): Promise<RefDivergence[]> {
  const rows = await compareRefs(repository, base, refs, options);
  return rows.filter((row) => "ahead" in row);
}

/** Does what {@linkcode aheadBehind} does, and adds a bare name for each ref that is no commit. */
export async function compareRefs(
  repository: Repository,
  base: string,
  patterns: readonly string[],
  options: TaskOptions = {},
): Promise<(RefDivergence | { readonly ref: string })[]> {
  requireStrings(patterns, "use the refs");
  checkOptions("compare the refs", options, TASK_RULES);
  return await runQuery(repository, "whole", options, async (query) => {
    const { repo, commits, resolver, task } = query;
    const baseCommit = resolver.commit(base, true);
    const refs = await task.run(selectRefs(repo, patterns));
    const refCommits = await task.run(mapInSteps(refs, (ref) => commitOf(query, ref)));
    const tips = refCommits.filter((commit) => commit !== undefined);
    const divergences = await measureDivergence(commits, baseCommit, tips, task);
    return await task.run(mapInSteps(refs, ({ name }, i) => {
      const commit = refCommits[i];
      return commit === undefined ? { ref: name } : { ref: name, ...divergences.get(commit) };
    }));
  });
}

/** A ref that was asked for, by its own name or else as one of a group. */
interface SelectedRef extends Ref {
  /** Whether it was asked for by its own name. */
  readonly isNamed?: boolean;
}

/**
 * Returns the commit that a ref leads to, if any. As in Git, a missing object is only a warning for
 * a ref of a group.
 */
function commitOf({ repo, commits, resolver }: Query, ref: SelectedRef): number | undefined {
  try {
    const { id, type } = resolver.peelRef(asScanned(ref));
    if (ref.isNamed) resolver.requireObject(id);
    return type === COMMIT ? commits.numberOf(id) : undefined;
  } catch (error) {
    if (ref.isNamed || !(error instanceof MissingObjectError)) throw error;
    repo.warn(`${error.message}; giving no counts for it`);
  }
}

/** Lists the refs that match any of the patterns, sorted by name. No pattern means all refs. */
function* selectRefs(repo: LocalRepository, patterns: readonly string[]): Steps<SelectedRef[]> {
  if (patterns.length === 0) return yield* listWantedRefs(repo, "refs/");

  // Names that are not UTF-8 can read alike, so one name may stand for several refs.
  const selected = new Map<string, Ref[]>();
  for (const pattern of patterns) {
    let found: SelectedRef[] = [];
    for (const name of refCandidates(pattern)) {
      if (found.length === 0) found = yield* matchRefs(repo, name);
    }
    if (found.length === 0) {
      const isShallow = repo.shallowCommits() !== undefined;
      repo.warn(`No ref matches "${pattern}"${isShallow ? " in this shallow clone" : ""}`);
    }
    for (const [name, refs] of Map.groupBy(found, (ref) => ref.name)) {
      selected.set(name, refs);
      if (selected.size % COSTLY_ITEMS_PER_STEP === 0) yield;
    }
  }

  return [...selected.values()].flat().sort((a, b) => compareNames(a.name, b.name));
}

/** Lists the refs that one full name, folder or glob matches. */
function* matchRefs(repo: LocalRepository, pattern: string): Steps<SelectedRef[]> {
  const start = fixedStartOf(pattern);
  if (start !== pattern) {
    return yield* listWantedRefs(repo, start, (name) => matchesGlob(pattern, name));
  }

  const id = repo.refs.resolve(pattern);
  if (id !== undefined) return [{ name: pattern, id, isNamed: true }];
  const broken = /^refs\/|^HEAD$/.test(pattern) ? repo.refs.brokenRef(pattern) : undefined;
  if (broken !== undefined) warnOfBroken(repo.warn)(broken);
  return yield* listWantedRefs(repo, pattern.endsWith("/") ? pattern : `${pattern}/`);
}
