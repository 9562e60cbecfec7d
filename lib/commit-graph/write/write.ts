import { writeChunkFile } from "../../chunk/write_file.ts";
import { checkOptions } from "../../core/arguments.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { requireWrite } from "../../io/permissions.ts";
import { IndexLock } from "../../layers/install.ts";
import { blamedLayer } from "../../layers/trust.ts";
import { beginCall } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { findGraphChain, GraphChain } from "../chain.ts";
import { BASE_COUNT_MASK, COMMIT_GRAPH_FORMAT, graphPaths } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import { graphSettings, obstacleTo } from "../settings.ts";
import { installLayer, installSingle, type InstallTarget, withdraw } from "./install.ts";
import {
  type CommitGraphWriteResult,
  GRAPH_WRITE_RULES,
  type WriteCommitGraphOptions,
} from "./options.ts";
import { isLayerOf, type LayerPlan, planLayer, type WriteContext } from "./plan.ts";

/**
 * Writes a repository's commit-graph, with the bytes that `git commit-graph write` gives. A write
 * that fails or is aborted leaves the old graph. Throws a `LockError` if another is under way.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const options = { from: "reachable", changedPaths: true, split: true } as const;
 * await writeCommitGraph(repo, options);
 * const again = await writeCommitGraph(repo, options);
 * assert.deepEqual(again, { written: false, reason: "up-to-date" });
 * ```
 *
 * @param repository The repository.
 * @param options Which commits to take, and which form to write.
 * @returns What was written, or why nothing was.
 */
export async function writeCommitGraph(
  repository: Repository,
  options: WriteCommitGraphOptions = {},
): Promise<CommitGraphWriteResult> {
  checkOptions("write a commit-graph", options, GRAPH_WRITE_RULES);
  using call = await beginCall(repository, options);
  const { repo, task } = call;
  const settings = graphSettings(repo);
  const objectDir = repo.resolveObjectDir(options.objectDir);
  const obstacle = obstacleTo(repo, settings);
  if (obstacle !== undefined) {
    repo.warn(`Not writing a commit-graph: ${obstacle.explanation}`);
    return { written: false, reason: obstacle.reason };
  }

  requireWrite(objectDir);
  const paths = graphPaths(objectDir);
  const mode = { mode: 0o444, sharing: repo.sharing };
  const isChainDirNew = Boolean(options.split) && statOf(paths.chainDir) === undefined;
  using lock = new IndexLock(paths, { ...mode, writesChain: Boolean(options.split) });
  using cleanup = new DisposableStack();
  if (isChainDirNew) cleanup.defer(() => withdraw(paths, lock));

  const context = { repo, objectDir, options, settings, task };
  using old = options.rebuild ? new GraphChain([], settings) : openOldGraph(context);
  const plan = await planOverSoundLayers(context, old.layers);
  if (typeof plan === "string") {
    task.end();
    return { written: false, reason: plan };
  }
  const target = { paths, lock, mode, expireTime: options.expireTime, warn: repo.warn };
  return await install(context, target, plan);
}

/** Opens the graph that the write replaces or builds on, and warns of what cannot be opened. */
function openOldGraph({ repo, objectDir, options, settings }: WriteContext): GraphChain {
  const { directories, hash } = repo.objects;
  let old = findGraphChain({ directories, hash }, settings);
  // A chain in an alternate must not build on the layers of a repository that borrows from it.
  const borrowers = directories.slice(0, directories.indexOf(objectDir));
  const isOutOfReach = (layer: GraphLayer) => borrowers.some((path) => isLayerOf(path, layer));
  if (options.split && old.layers.some(isOutOfReach)) {
    old[Symbol.dispose]();
    old = findGraphChain({ directories: directories.slice(borrowers.length), hash }, settings);
  }
  for (const fault of old.faults) warnUnused(repo, errorFromFinding(fault));
  return old;
}

/** Plans the write, again and without a layer whenever that layer turns out to be damaged. */
async function planOverSoundLayers(
  context: WriteContext,
  found: readonly GraphLayer[],
): ReturnType<typeof planLayer> {
  let layers = found;
  while (true) {
    try {
      return await planLayer(context, new GraphChain(layers, context.settings), found.at(-1));
    } catch (error) {
      const damaged = blamedLayer(error, layers);
      if (damaged < 0) throw error;
      warnUnused(context.repo, error as Error);
      layers = layers.slice(0, damaged);
    }
  }
}

/** Warns that damage keeps the old graph, or a part of it, from being used. */
function warnUnused(repo: LocalRepository, damage: Error): void {
  repo.warn(`${damage.message}; using the objects instead`);
}

/** Writes the planned file, and puts it in place. */
async function install(
  { repo, options, task }: WriteContext,
  target: InstallTarget,
  plan: LayerPlan,
): Promise<CommitGraphWriteResult> {
  async function write(destination: WritableStream<Uint8Array>): Promise<string> {
    task.begin("Writing the commit-graph", plan.commits);
    const checksum = await writeChunkFile(COMMIT_GRAPH_FORMAT, destination, {
      hash: repo.hash,
      header: { baseCount: plan.base.length & BASE_COUNT_MASK },
      chunks: plan.chunks,
      signal: options.signal,
    });
    task.end();
    task.throwIfAborted();
    return checksum;
  }

  const checksum = options.split
    ? await installLayer(target, plan, write)
    : await installSingle(target, write);
  const path = options.split ? target.paths.layer(checksum) : target.paths.single;
  return { written: true, path, checksum, commits: plan.commits };
}
