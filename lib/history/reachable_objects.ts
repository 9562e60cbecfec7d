import { toHex } from "../core/bytes.ts";
import { TYPE_NAMES } from "../objects/object.ts";
import type { Repository } from "../repository/repository.ts";
import type { BitmapObjects } from "./bitmap_objects.ts";
import { checkArguments, type WalkOptions } from "./list_commits.ts";
import { type NamedObject, ObjectWalk } from "./object_walk.ts";
import { Query } from "./query.ts";
import { END, RevisionWalk, SKIPPED } from "./revision_walk.ts";
import { findTips, type Tip } from "./tips.ts";

/** Options of {@linkcode listObjects} and {@linkcode countObjects}. */
export interface ObjectWalkOptions
  extends Pick<WalkOptions, "maxCount" | "firstParent" | "signal" | "onProgress"> {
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
  readonly path?: Uint8Array;
}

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
export async function* listObjects(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: ObjectWalkOptions = {},
): AsyncGenerator<ListedObject> {
  using resources = new DisposableStack();
  const { query, tips, bitmapped } = await start(repository, revisions, options, resources);
  if (bitmapped === undefined) {
    return yield* walk(query, tips, checkArguments(revisions, options), options);
  }
  for (const { id, type } of bitmapped) {
    yield { id, type: typeName(type) };
    if (query.task.tick()) await query.task.pause();
  }
  query.task.end();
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
 * const count = await countObjects(repo, ["main"], { useBitmaps: true });
 * assert.equal(count, await countObjects(repo, ["main"]));
 * ```
 *
 * @param repository The repository.
 * @param revisions As for {@linkcode listObjects}.
 * @param options How to walk.
 * @returns The number of objects.
 */
export async function countObjects(
  repository: Repository,
  revisions: readonly string[] = ["HEAD"],
  options: ObjectWalkOptions = {},
): Promise<number> {
  using resources = new DisposableStack();
  const { query, tips, bitmapped } = await start(repository, revisions, options, resources);
  let count = bitmapped?.count ?? 0;
  if (bitmapped !== undefined) query.task.end();
  else {for await (const _ of walk(query, tips, checkArguments(revisions, options), options)) {
      count++;
    }}
  return count;
}

async function start(
  repository: Repository,
  revisions: readonly string[],
  options: ObjectWalkOptions,
  resources: DisposableStack,
): Promise<{ query: Query; tips: Tip[]; bitmapped?: BitmapObjects }> {
  const isLimited = checkArguments(revisions, options) < Infinity || options.firstParent;
  // Trees are most of the work, so the commit-graph is not worth the check that it would need.
  const query = resources.use(await Query.open(repository, undefined, options));
  const tips = await findTips(query, revisions);
  // Bitmaps know just the parents that the commits record.
  if (!options.useBitmaps || isLimited || !query.commits.objects.isUnaltered) {
    return { query, tips };
  }
  const { BitmapObjects } = await import("./bitmap_objects.ts");
  return { query, tips, bitmapped: await BitmapObjects.of(query, tips, resources) };
}

async function* walk(
  query: Query,
  tips: readonly Tip[],
  limit: number,
  { firstParent = false }: ObjectWalkOptions,
): AsyncGenerator<ListedObject> {
  const { commits, task } = query, objects = new ObjectWalk(query), listed: number[] = [];
  const revisions = new RevisionWalk(commits, tips, { firstParent, changes: undefined });
  await revisions.prepare(task);
  for (let commit; listed.length < limit && (commit = revisions.next()) !== END;) {
    if (task.tick()) await task.pause();
    if (commit === SKIPPED) continue;
    listed.push(commit);
    yield { id: commits.hex(commit), type: "commit" };
  }
  function* eachOf(wanted: boolean, roots: readonly number[]): Generator<NamedObject> {
    for (const { id, excluded } of tips) if (excluded !== wanted) yield* objects.ofTip(id, wanted);
    for (const commit of roots) yield* objects.ofTree(commits.tree(commit), wanted);
  }
  for (const _ of eachOf(false, revisions.edge())) if (task.tick(0)) await task.pause();
  for (const { id, type, path } of eachOf(true, listed)) {
    yield { id: toHex(id), type: typeName(type), path };
    if (task.tick()) await task.pause();
  }
  task.end();
}

function typeName(type: number): ListedObject["type"] {
  return TYPE_NAMES[type] as ListedObject["type"];
}
