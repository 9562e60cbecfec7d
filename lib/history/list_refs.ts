import {
  checkOptions,
  Expect,
  type OptionRules,
  requireStrings,
  TASK_RULES,
} from "../core/arguments.ts";
import { toHex } from "../core/bytes.ts";
import type { TaskOptions } from "../core/task.ts";
import { TYPE_NAMES } from "../objects/object.ts";
import { followTags } from "../objects/tag.ts";
import { beginCall } from "../repository/call.ts";
import { matchesGlob } from "../repository/glob.ts";
import type { Repository } from "../repository/handle.ts";
import { brokenRefError } from "../repository/refs/broken.ts";
import type { Ref } from "../repository/refs/refs.ts";
import { type Query, runQuery } from "./query/query.ts";
import { fixedStartOf, listWantedRefs } from "./revisions/wanted_refs.ts";
import { checkedOutBranch } from "./revisions/upstream.ts";

/** Options of {@linkcode listRefs}. */
export interface ListRefsOptions extends TaskOptions {
  /** Keeps only the refs that name the object of one of these revisions, or a tag leading to it. */
  pointsAt?: readonly string[];
}

/** A ref, and what it leads to. */
export interface ListedRef {
  /** Its full name, such as `refs/tags/v1`. */
  readonly ref: string;
  /** The ID of the object that it names. */
  readonly id: string;
  /** That object's type. */
  readonly type: "commit" | "tree" | "blob" | "tag";
  /** The ID of the first object on the way that is no tag. Without an annotated tag, it is `id`. */
  readonly peeled: string;
}

const LIST_REFS_RULES: OptionRules<ListRefsOptions> = { ...TASK_RULES, pointsAt: Expect.strings };

/**
 * Lists refs, as `git for-each-ref` does.
 *
 * @example
 * ```ts
 * import { listRefs, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const tags = await listRefs(repo, ["refs/tags"], { pointsAt: ["HEAD"] });
 * console.log(tags.map(({ ref }) => ref));
 * ```
 *
 * @param repository The repository.
 * @param patterns Full names of refs or of folders of refs, or globs. None means all refs.
 * @param options What the refs must point at.
 * @returns The refs, sorted by name. Broken ones are left out, with a warning.
 */
export async function listRefs(
  repository: Repository,
  patterns: readonly string[] = [],
  options: ListRefsOptions = {},
): Promise<ListedRef[]> {
  requireStrings(patterns, "use the patterns");
  checkOptions("list the refs", options, LIST_REFS_RULES);
  return await runQuery(repository, undefined, options, async (query) => {
    const { repo, resolver, task } = query;
    const targets = new Set(options.pointsAt?.map((name) => toHex(resolver.object(name).id)));
    const start = patterns.length === 1 ? fixedStartOf(patterns[0]) : "";
    const prefix = start.startsWith("refs/") ? start : "refs/";
    const isWanted = (name: string): boolean =>
      patterns.length === 0 || patterns.some((pattern) => matchesRef(pattern, name));

    const listed: ListedRef[] = [];
    for (const ref of await task.run(listWantedRefs(repo, prefix, isWanted))) {
      const { type, ids } = follow(query, ref);
      if (targets.size === 0 || ids.some((id) => targets.has(id))) {
        listed.push({ ref: ref.name, id: ref.id, type, peeled: ids.at(-1)! });
      }
      if (task.tick()) await task.pause();
    }
    return listed;
  });
}

/**
 * Tells which branch is checked out, as `git branch --show-current` does.
 *
 * @example
 * ```ts
 * import { currentBranch, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * console.log(await currentBranch(repo) ?? "detached");
 * ```
 *
 * @param repository The repository.
 * @returns Its short name, even if it has no commit yet, or `undefined` if `HEAD` is detached.
 */
export async function currentBranch(repository: Repository): Promise<string | undefined> {
  using call = await beginCall(repository);
  const broken = call.repo.refs.brokenRef("HEAD");
  if (broken !== undefined) throw brokenRefError(broken);
  return checkedOutBranch(call.repo);
}

/** Tells whether a pattern is a ref's name, a folder that holds it, or a glob that matches it. */
function matchesRef(pattern: string, name: string): boolean {
  const folder = pattern.endsWith("/") ? pattern : `${pattern}/`;
  return name === pattern || name.startsWith(folder) || matchesGlob(pattern, name);
}

/**
 * Returns the type of a ref's object, and the IDs on the way from that through any tags. The last
 * object need not be there, as when a tag names a blob that a partial clone lacks.
 */
function follow(
  { commits, resolver }: Query,
  ref: Ref,
): { type: ListedRef["type"]; ids: string[] } {
  const { store, replacements } = commits.objects;
  const start = resolver.objectOfRef(ref);
  const tags: Uint8Array[] = [];
  const end = followTags(
    store,
    start,
    (id) => ({ id, type: store.typeOf(replacements.apply(id)) }),
    (id) => replacements.apply(id),
    (id) => tags.push(id),
  );
  const type = TYPE_NAMES[start.type] as ListedRef["type"];
  return { type, ids: [...tags, end.id].map((id) => toHex(id)) };
}
