import {
  checkOptions,
  Expect,
  type OptionRules,
  PARALLEL_RULES,
  requireStrings,
} from "../core/arguments.ts";
import { toHex } from "../core/bytes.ts";
import type { ParallelOptions } from "../core/task.ts";
import { TYPE_NAMES } from "../objects/object.ts";
import { beginIteration } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { spellPath } from "./paths/pathspec.ts";
import { Query, runQuery } from "./query/query.ts";
import { findTips, type Tip } from "./revisions/ranges.ts";
import { scopeOf, type Walk, WALK_RULES, type WalkOptions } from "./walk_options.ts";
import type { BitmapObjects } from "./walks/bitmap.ts";
import { CommitListing } from "./walks/commit_listing.ts";
import { countInAnyOrder, objectsInOrder } from "./walks/listed_trees.ts";
import { END, SKIPPED } from "./walks/revision.ts";

/** Options of {@linkcode listObjects} and {@linkcode countObjects}. */
export interface ObjectWalkOptions extends WalkOptions, ParallelOptions {
  /**
   * Answers from reachability bitmaps where the repository has them. That is much faster and leaves
   * out all that the excluded revisions reach, but gives no paths.
   */
  useBitmaps?: boolean;
}

/** An object that a walk lists. */
export interface ListedObject {
  /** The object's ID. */
  readonly id: string;
  /** Its type. */
  readonly type: "commit" | "tree" | "blob" | "tag";
  /** The path at which it was first met, or a tag's name. Commits and bitmaps give none. */
  readonly path?: string;
  /** The path's exact bytes, given only when they are not UTF-8. */
  readonly pathBytes?: Uint8Array;
  /** The IDs of a commit's parents, if `parents` asks for them. */
  readonly parents?: string[];
}

/** How many objects a walk lists. */
export interface ObjectCount {
  /** The commits, trees, blobs and tags together. */
  readonly count: number;
  /** Whether the history that a shallow clone lacks could change the number. */
  readonly shallow: boolean;
}

/** A walk that is ready to start. */
interface Plan {
  readonly query: Query;
  readonly tips: readonly Tip[];
  readonly options: ObjectWalkOptions;
  /** The whole answer, if bitmaps give it. */
  readonly bitmapped?: BitmapObjects;
}

const OBJECT_WALK_RULES: OptionRules<ObjectWalkOptions> = {
  ...WALK_RULES,
  ...PARALLEL_RULES,
  useBitmaps: Expect.boolean,
};

/**
 * Lists the objects that revisions reach, as `git rev-list --objects` does.
 *
 * @example
 * ```ts
 * import { listObjects, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * for await (const { id, type } of listObjects(repo, ["main..dev"])) console.log(type, id);
 * ```
 *
 * @param repository The repository.
 * @param revisions As for `listCommits`. They may also name trees, blobs and tags.
 * @param options How to walk.
 * @returns The objects, commits first.
 */
export function listObjects(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: ObjectWalkOptions = {},
): Walk<ListedObject> {
  checkArguments("list the objects", revisions, options);
  const result = { shallow: false, [Symbol.asyncIterator]: iterate };

  async function* iterate(): AsyncGenerator<ListedObject> {
    using iteration = await beginIteration(repository, options);
    // What has been yielded cannot be taken back, should a commit-graph prove damaged.
    const query = await Query.open(iteration.value, undefined);
    const plan = await makePlan(query, revisions, options);
    const { bitmapped } = plan;
    const { task } = query;
    if (bitmapped === undefined) {
      yield* walk(plan, result);
    } else {
      for (const { id, type } of bitmapped) {
        yield { id, type: typeName(type) };
        if (task.tick()) await task.pause();
      }
    }
    await query.finish();
  }
  return result;
}

/**
 * Counts the objects that {@linkcode listObjects} would list.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { countObjects, openRepository, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo, { bitmap: true });
 * const { count } = await countObjects(repo, ["main"], { useBitmaps: true });
 * assert.equal(count, (await countObjects(repo, ["main"])).count);
 * ```
 *
 * @param repository The repository.
 * @param revisions As for {@linkcode listObjects}.
 * @param options How to walk.
 * @returns The number of objects, and whether a shallow clone makes it uncertain.
 */
export async function countObjects(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: ObjectWalkOptions = {},
): Promise<ObjectCount> {
  checkArguments("count the objects", revisions, options);
  // Only a walk of all history repays hashing the commit-graph.
  const usesGraph = !options.useBitmaps && scopeOf(revisions, options) === "whole";
  return await runQuery(repository, usesGraph ? "whole" : undefined, options, async (query) => {
    const plan = await makePlan(query, revisions, options);
    return plan.bitmapped ? { count: plan.bitmapped.count, shallow: false } : await count(plan);
  });
}

function checkArguments(
  action: string,
  revisions: readonly string[],
  options: ObjectWalkOptions,
): void {
  requireStrings(revisions, "use the revisions");
  checkOptions(action, options, OBJECT_WALK_RULES);
}

/** Resolves the revisions, and asks the bitmaps if they may be used. */
async function makePlan(
  query: Query,
  revisions: readonly string[],
  options: ObjectWalkOptions,
): Promise<Plan> {
  const plan = { query, tips: await findTips(query, revisions), options };

  // Bitmaps know only the parents that the commits record.
  const { isUnaltered } = query.commits.objects;
  if (!options.useBitmaps || !isUnaltered || needsWalk(options)) return plan;
  const { BitmapObjects } = await import("./walks/bitmap.ts");
  return { ...plan, bitmapped: await BitmapObjects.of(query, plan.tips) };
}

/** Tells whether options ask for anything but all that is reachable, which is all a bitmap knows. */
function needsWalk(options: WalkOptions): boolean {
  const { firstParent, reverse, parents, skip, minParents, since, until } = options;
  const hasLimit = [options.maxCount, options.maxParents].some((limit) => Number.isFinite(limit));
  return hasLimit || [firstParent, reverse, parents, skip, minParents, since, until].some(Boolean);
}

/** Yields the commits, and then their trees and blobs. It keeps `result.shallow` up to date. */
async function* walk(
  { query, tips, options }: Plan,
  result: { shallow: boolean },
): AsyncGenerator<ListedObject> {
  const { commits, task } = query;
  const listed: number[] = [];
  const listing = await CommitListing.start(query, tips, options);
  const revisions = listing.walk;
  for (let commit = listing.next(); commit !== END; commit = listing.next()) {
    if (task.tick()) await task.pause();
    if (commit === SKIPPED) continue;
    listed.push(commit);
    result.shallow = revisions.shallow;
    const parents = options.parents ? { parents: revisions.parentIds(commit) } : {};
    yield { id: commits.hex(commit), type: "commit", ...parents };
  }
  result.shallow = revisions.shallow;

  const walked = { query, tips, listed, edge: revisions.edge(), threads: options.threads };
  for await (const named of objectsInOrder(walked)) {
    for (const { id, type, path } of named) {
      yield { id: toHex(id), type: typeName(type), ...spellPath(path) };
      if (task.tick()) await task.pause();
    }
  }
}

/** Counts what {@linkcode walk} would yield. */
async function count({ query, tips, options }: Plan): Promise<ObjectCount> {
  const { task } = query;
  const listed: number[] = [];
  const listing = await CommitListing.start(query, tips, options);
  for (let commit = listing.next(); commit !== END; commit = listing.next()) {
    if (task.tick()) await task.pause();
    if (commit !== SKIPPED) listed.push(commit);
  }

  const walked = { query, tips, listed, edge: listing.walk.edge(), threads: options.threads };
  return { count: listed.length + await countInAnyOrder(walked), shallow: listing.walk.shallow };
}

function typeName(type: number): ListedObject["type"] {
  return TYPE_NAMES[type] as ListedObject["type"];
}
