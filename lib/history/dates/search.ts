// Lists the requested paths of a revision, and has each repository that holds some of them walked.
import { decodeText } from "../../core/bytes.ts";
import { forEachInSteps, mapInSteps, type Steps } from "../../core/steps.ts";
import { findPathIndex } from "../../path-index/open.ts";
import type { PathIndex } from "../../path-index/reader.ts";
import type { Call } from "../../repository/call.ts";
import type { LastModifiedOptions, UntrackedPath } from "../last_modified.ts";
import { PathListing } from "../paths/listing.ts";
import { type Pathspec, readPathspec } from "../paths/pathspec.ts";
import { answerIn, type Query } from "../query/query.ts";
import { Trees } from "../query/trees.ts";
import type { DateQuestion } from "../walks/last_change.ts";
import type { Answers } from "./answers.ts";
import { findRange, type Range } from "./bounds.ts";
import { readChangeRules } from "./change_rules.ts";
import { isInside } from "./path_set.ts";
import { findSubmoduleEnds } from "./submodule_ends.ts";
import { type Submodule, TreesWithSubmodules } from "./submodules.ts";
import { findDates } from "./with_index.ts";

/** The answers for the paths that one repository holds. */
export interface Part {
  /** The query that can read the answers' commits. */
  readonly query: Query;
  /** The submodule's path, unless this is the outermost repository. */
  readonly submodule: string | undefined;
  /** Where each of its paths is among all the paths. */
  readonly indexes: readonly number[];
  readonly answers: Answers;
}

/** All that a search finds. */
export interface Found {
  /** The tracked paths, in tree order. */
  readonly paths: readonly Uint8Array[];
  readonly parts: readonly Part[];
  readonly untracked: readonly UntrackedPath[];
}

/** What the walks of all repositories have in common. Its paths start at the outermost one's top. */
interface Plan extends Omit<DateQuestion, keyof Range> {
  readonly submodules: readonly Submodule[];
  /** Whether a submodule's own path index may be used. */
  readonly usesIndexes: boolean;
}

/** A repository to walk, and the indexes of the paths that are in it or in its submodules. */
interface Scope extends Range {
  readonly holder: Submodule | undefined;
  readonly pathIndex: PathIndex | undefined;
  readonly indexes: readonly number[];
}

/** Finds the answers for the paths that some options ask about, and has `report` word them. */
export function search<T>(
  call: Call,
  options: LastModifiedOptions,
  report: (found: Found) => T | Promise<T>,
): Promise<T> {
  return withIndex(
    call,
    options.pathIndex,
    async (query, pathIndex) => report(await searchIn(query, pathIndex, options)),
  );
}

/** Answers a question in one repository, given the path index that a choice leads to. */
async function withIndex<T>(
  call: Call,
  choice: LastModifiedOptions["pathIndex"],
  answer: (query: Query, pathIndex: PathIndex | undefined) => Promise<T>,
): Promise<T> {
  const pathIndex = await findPathIndex(call, choice);
  return await answerIn(call, pathIndex ? "nearby" : "whole", (query) => answer(query, pathIndex));
}

async function searchIn(
  query: Query,
  pathIndex: PathIndex | undefined,
  options: LastModifiedOptions,
): Promise<Found> {
  const range = await findRange(query, [options.revision ?? "HEAD"].flat());
  const rules = await readChangeRules(query, options);
  if (range === undefined) return { paths: [], parts: [], untracked: [] };

  const nested = options.recurseSubmodules ? new TreesWithSubmodules(query) : undefined;
  const trees = nested ?? new Trees(query);
  const pathspec = readPathspec(query, trees, [range.tip], options);
  const tree = query.commits.tree(range.tip);
  const depth = { maxDepth: options.maxDepth ?? Infinity, showTrees: options.showTrees ?? false };
  const listing = await query.task.run(PathListing.of(trees, tree, pathspec, depth));
  if (nested !== undefined) warnOfObstacles(query, nested.obstacles, listing);

  const { paths } = listing;
  const indexes = await query.task.run(mapInSteps(paths, (_path, index) => index));
  const parts = await walk(query, { ...range, pathIndex, holder: undefined, indexes }, {
    ...rules,
    paths,
    usesIndexes: options.pathIndex !== false,
    created: options.created ?? false,
    maxCount: options.maxCount ?? Infinity,
    submodules: [...nested?.submodules.values() ?? []],
  });
  return { paths, parts, untracked: findUntracked(listing, pathspec) };
}

/** Walks one repository, and then each submodule in it that holds some of the paths. */
async function walk(query: Query, scope: Scope, plan: Plan): Promise<Part[]> {
  const { holder } = scope;
  const groups = await query.task.run(groupBySubmodule(scope, plan));
  const indexes = groups.get(undefined) ?? [];
  const paths = await query.task.run(
    mapInSteps(indexes, (index) => relativeTo(holder, plan.paths[index])),
  );
  const answers = await findDates(query, { ...plan, ...scope, paths }, scope.pathIndex);
  const parts: Part[] = [{ query, submodule: holder && decodeText(holder.path), indexes, answers }];

  for (const [submodule, indexes] of groups) {
    if (submodule === undefined) continue;
    const path = relativeTo(holder, submodule.path);
    const ends = await findSubmoduleEnds(query, scope, submodule, path);
    const found = await withIndex(submodule.call, plan.usesIndexes, (query, pathIndex) => {
      const { commits } = query;
      const load = (id: Uint8Array): number => commits.load(commits.numberOf(id));
      // The excluded side may have moved the submodule on, past the commit that is recorded here.
      const range = { tip: load(submodule.commit), excluded: ends.map(load), mayExcludeTip: true };
      return walk(query, { ...range, pathIndex, holder: submodule, indexes }, plan);
    });
    parts.push(...found);
  }
  return parts;
}

/** Groups the indexes of a repository's paths by its submodule that has them, if one does. */
function* groupBySubmodule(
  { holder, indexes }: Scope,
  { submodules, paths }: Plan,
): Steps<Map<Submodule | undefined, number[]>> {
  const inner = submodules.filter(({ outer }) => outer === holder);
  const groups = new Map<Submodule | undefined, number[]>();
  yield* forEachInSteps(indexes, (index) => {
    const submodule = inner.find(({ path }) => isInside(paths[index], path));
    if (!groups.has(submodule)) groups.set(submodule, []);
    groups.get(submodule)!.push(index);
  });
  return groups;
}

/** Returns a path from the top of the submodule that holds it, if one does. */
function relativeTo(holder: Submodule | undefined, path: Uint8Array): Uint8Array {
  return holder === undefined ? path : path.subarray(holder.path.length + 1);
}

/** Warns of each submodule that was asked about and is checked out, but cannot be entered. */
function warnOfObstacles(
  { repo }: Query,
  obstacles: ReadonlyMap<string, string>,
  listing: PathListing,
): void {
  if (obstacles.size === 0) return;
  const asked = new Set([...listing.paths.map(decodeText), ...listing.submodules.values()]);
  for (const [path, reason] of obstacles) {
    if (asked.has(path)) repo.warn(`Not entering the submodule "${path}": ${reason}`);
  }
}

/** Lists, once each, the requested paths that the listing did not find. */
function findUntracked(listing: PathListing, pathspec: Pathspec | undefined): UntrackedPath[] {
  const missing = pathspec?.all.filter((request) => !listing.found.has(request)) ?? [];
  const byPath = new Map(missing.map((request) => [request.path, request]));
  return [...byPath.values()].map((request) => {
    const { path } = request;
    const submodule = listing.submodules.get(request);
    return submodule ? { path, status: "in-submodule", submodule } : { path, status: "untracked" };
  });
}
