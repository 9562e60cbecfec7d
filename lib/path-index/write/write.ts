import { type ChunkFileLock, lockChunkFile, writeChunkFile } from "../../chunk/mod.ts";
import { checkOptions } from "../../core/arguments.ts";
import { toHex } from "../../core/bytes.ts";
import { readChangeRules } from "../../history/dates/change_rules.ts";
import type { ChangeRules } from "../../history/dates/options.ts";
import { hasRewrittenHistory, warnOfMisfit } from "../../history/dates/with_index.ts";
import { answerIn, type Query } from "../../history/query/query.ts";
import { requireWrite } from "../../io/permissions.ts";
import { beginCall, type Call } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { sharingOf } from "../../repository/sharing_of.ts";
import { PATH_INDEX_FORMAT } from "../format.ts";
import { openPathIndex, pathIndexPath, warnOfUnusable } from "../open.ts";
import type { PathIndex } from "../reader.ts";
import { datePaths } from "./dated_paths.ts";
import { type Encoded, encodePathIndex } from "./encode.ts";
import {
  PATH_INDEX_WRITE_RULES,
  type PathIndexWriteResult,
  type WritePathIndexOptions,
} from "./options.ts";

/** A write, as the doctor and maintenance can also ask for it. */
export interface WriteRequest extends WritePathIndexOptions {
  /** The rules as a file records them, in place of the options that give them. */
  readonly rules?: ChangeRules;
  /** Takes nothing from the old file. */
  readonly rebuild?: boolean;
}

/**
 * Writes a path index: for every file and folder of one commit, the commits that last changed and
 * that created it. It starts from the file that is there, so most paths walk only the new commits,
 * and in a shallow clone it keeps the answers that the clone could not give.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { lastModified, openRepository, writePathIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writePathIndex(repo, { follow: true });
 * const quickly = await lastModified(repo, { follow: true, created: true });
 * const slowly = await lastModified(repo, { follow: true, created: true, pathIndex: false });
 * assert.deepEqual(quickly, slowly);
 * ```
 *
 * @param repository The repository.
 * @param options The commit, the file, and what counts as a change.
 * @returns What was written, or why nothing was.
 */
export async function writePathIndex(
  repository: Repository,
  options: WritePathIndexOptions = {},
): Promise<PathIndexWriteResult> {
  checkOptions("write a path index", options, PATH_INDEX_WRITE_RULES);
  using call = await beginCall(repository, options);
  return await performWrite(call, { ...options, rules: undefined, rebuild: false });
}

/** Does a write as part of a call. */
export async function performWrite(
  call: Call,
  request: WriteRequest,
): Promise<PathIndexWriteResult> {
  const { repo, task } = call;
  if (hasRewrittenHistory(repo)) {
    repo.warn("Not writing a path index: grafts or replace refs change the history");
    return { written: false, reason: "grafts" };
  }

  using lock = lockPathIndex(call, request.file);
  const old = request.rebuild ? undefined : await openOld(call, lock.path, request.signal);
  const plan = await answerIn(call, "whole", (query) => planWrite(query, request, old));
  if (plan === undefined) return { written: false, reason: "up-to-date" };

  const { content, commit, paths, uncertain } = plan;
  const { signal } = request;
  task.begin("Writing the path index", paths);
  const checksum = await writeChunkFile(PATH_INDEX_FORMAT, lock, {
    ...content,
    hash: repo.hash,
    signal,
  });
  task.end();
  return { written: true, path: lock.path, checksum, commit, paths, uncertain };
}

/** Locks a path index. The default one gets the mode of the other indexes, and any other a plain one. */
export function lockPathIndex(call: Call, file?: string): ChunkFileLock {
  const path = pathIndexPath(call.repo, file);
  if (path !== pathIndexPath(call.repo)) return lockChunkFile(path);
  requireWrite(call.objectDir);
  return lockChunkFile(path, { readOnly: true, sharing: sharingOf(call) });
}

/** Opens the file to build on. Nothing is carried over from one that is damaged anywhere. */
async function openOld(
  call: Call,
  path: string,
  signal?: AbortSignal,
): Promise<PathIndex | undefined> {
  try {
    const old = await openPathIndex(call, path);
    await old?.requireChecksums(signal);
    return old;
  } catch (error) {
    call.task.throwIfAborted();
    warnOfUnusable(call.repo, error);
  }
}

/** Works out the new file, unless the old one cannot be improved on. */
async function planWrite(
  query: Query,
  request: WriteRequest,
  old: PathIndex | undefined,
): Promise<Encoded & { commit: string } | undefined> {
  const { commits, resolver, task } = query;
  const tip = resolver.commit(request.revision ?? "HEAD");
  const commit = commits.hex(tip);
  const rules = request.rules ?? await readChangeRules(query, request);
  const base = old?.fits(rules) ? old : undefined;
  if (old !== undefined && base === undefined) warnOfMisfit(query.repo, old);
  if (base?.commit === commit && base.uncertainCount === 0) return undefined;

  const top = await datePaths(query, tip, rules, base);
  const tree = toHex(commits.tree(tip));
  return { ...await task.run(encodePathIndex({ ...rules, commit, tree, top })), commit };
}
