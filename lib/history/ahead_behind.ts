import type { TaskOptions } from "../core/task.ts";
import { COMMIT } from "../objects/object.ts";
import { matchesGlob } from "../repository/glob.ts";
import { compareNames } from "../repository/ref_backend.ts";
import type { Ref } from "../repository/refs.ts";
import type { LocalRepository, Repository } from "../repository/repository.ts";
import { requireStrings } from "./arguments.ts";
import { measureDivergence } from "./divergence.ts";
import { runQuery } from "./query.ts";
import { refCandidates } from "./resolver.ts";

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
  return (await compareRefs(repository, base, refs, options)).filter((row) => "ahead" in row);
}

/** Like {@linkcode aheadBehind}, but a ref that leads to no commit gets a row with its name alone. */
export async function compareRefs(
  repository: Repository,
  base: string,
  patterns: readonly string[],
  options: TaskOptions = {},
): Promise<(RefDivergence | { readonly ref: string })[]> {
  requireStrings(patterns, "use the refs");
  return await runQuery(repository, "whole", options, async ({ repo, commits, resolver, task }) => {
    const baseCommit = resolver.commit(base, true), tips: number[] = [];
    const rows = selectRefs(repo, patterns).map((ref) => {
      const { id, type } = resolver.peelRef(ref);
      return { ref: ref.name, tip: type === COMMIT ? tips.push(commits.numberOf(id)) - 1 : -1 };
    });
    const results = await measureDivergence(commits, baseCommit, tips, task);
    return rows.map(({ ref, tip }) => tip < 0 ? { ref } : { ref, ...results[tip] });
  });
}

function selectRefs(repo: LocalRepository, patterns: readonly string[]): Ref[] {
  if (patterns.length === 0) return repo.refs.list();
  // Names that are not UTF-8 can read alike, so one name may stand for several refs.
  const selected = new Map<string, Ref[]>();
  for (const pattern of patterns) {
    const found = refCandidates(pattern).values().map((name) => matchRefs(repo, name))
      .find((refs) => refs.length > 0);
    if (found === undefined) repo.warn(`No ref matches "${pattern}"`);
    for (const [name, refs] of Map.groupBy(found ?? [], (ref) => ref.name)) {
      selected.set(name, refs);
    }
  }
  return [...selected.values()].flat().sort((a, b) => compareNames(a.name, b.name));
}

function matchRefs({ refs }: LocalRepository, pattern: string): Ref[] {
  const wildcard = pattern.search(/[*?[\\]/);
  if (wildcard >= 0) {
    return refs.list(pattern.slice(0, wildcard)).filter(({ name }) => matchesGlob(pattern, name));
  }
  const id = refs.resolve(pattern);
  if (id !== undefined) return [{ name: pattern, id }];
  return refs.list(pattern.endsWith("/") ? pattern : `${pattern}/`);
}
