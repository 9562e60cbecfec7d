import { writeChunkFile } from "../../chunk/write_file.ts";
import { CorruptFileError, type GitchunkError } from "../../core/errors.ts";
import { errorFromFinding } from "../../core/finding.ts";
import { Task } from "../../core/task.ts";
import { statOf } from "../../io/files.ts";
import { requireWrite } from "../../io/permissions.ts";
import { IndexLock } from "../../layers/chain_file.ts";
import { internalsOf, type LocalRepository, type Repository } from "../../repository/repository.ts";
import { findLayers, GraphChain } from "../chain.ts";
import { BASE_COUNT_MASK, COMMIT_GRAPH_FORMAT, graphPaths } from "../format.ts";
import type { GraphLayer } from "../layer.ts";
import { graphSettings, obstacleTo } from "../settings.ts";
import { type GraphSite, installLayer, installSingle, withdraw } from "./install.ts";
import {
  checkWriteOptions,
  type CommitGraphWriteResult,
  type WriteCommitGraphOptions,
} from "./options.ts";
import { isLayerOf, type LayerPlan, planLayer, type WriteJob } from "./plan.ts";

/**
 * Writes a repository's commit-graph, with the bytes that `git commit-graph write` gives. A write
 * that fails or is aborted leaves the old graph. Throws a `LockError` if another is under way.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repository = await openRepository(".");
 * const options = { from: "reachable", changedPaths: true, split: true } as const;
 * await writeCommitGraph(repository, options);
 * const again = await writeCommitGraph(repository, options);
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
  const repo = internalsOf(repository);
  checkWriteOptions(options);
  const task = new Task(options);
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
  const job = { repository: repo, objectDir, options, settings, task };
  using old = new GraphChain(options.rebuild ? [] : findOldLayers(job), settings);
  const plan = await planOverSoundLayers(job, old.layers);
  if (typeof plan === "string") {
    task.end();
    return { written: false, reason: plan };
  }
  const site = { paths, lock, mode, expireTime: options.expireTime, warn: repo.warn };
  return await install(job, site, plan);
}

function findOldLayers({ repository, objectDir, options }: WriteJob): GraphLayer[] {
  const { directories, hash } = repository.objects;
  let found = findLayers({ directories, hash });
  // A chain in an alternate must not build on the layers of a repository that borrows from it.
  const borrowers = directories.slice(0, directories.indexOf(objectDir));
  const isOutOfReach = (layer: GraphLayer) => borrowers.some((path) => isLayerOf(path, layer));
  if (options.split && found.layers.some(isOutOfReach)) {
    for (const layer of found.layers) layer[Symbol.dispose]();
    found = findLayers({ directories: directories.slice(borrowers.length), hash });
  }
  for (const fault of found.faults) warnUnused(repository, errorFromFinding(fault));
  return found.layers;
}

/** Plans the write, again and without a layer whenever that layer turns out to be damaged. */
async function planOverSoundLayers(
  job: WriteJob,
  found: readonly GraphLayer[],
): ReturnType<typeof planLayer> {
  for (let layers = found;;) {
    try {
      return await planLayer(job, new GraphChain(layers, job.settings), found.at(-1));
    } catch (error) {
      if (!(error instanceof CorruptFileError)) throw error;
      const damaged = layers.findIndex((layer) => layer.file.name === error.file);
      if (damaged < 0) throw error;
      warnUnused(job.repository, error);
      layers = layers.slice(0, damaged);
    }
  }
}

function warnUnused(repository: LocalRepository, damage: GitchunkError): void {
  repository.warn(`${damage.message}; using the objects instead`);
}

async function install(
  { repository, options, task }: WriteJob,
  site: GraphSite,
  plan: LayerPlan,
): Promise<CommitGraphWriteResult> {
  async function write(destination: WritableStream<Uint8Array>): Promise<string> {
    task.begin("Writing the commit-graph", plan.commits);
    const checksum = await writeChunkFile(COMMIT_GRAPH_FORMAT, destination, {
      hash: repository.hash,
      header: { baseCount: plan.base.length & BASE_COUNT_MASK },
      chunks: plan.chunks,
      signal: options.signal,
    });
    task.end();
    task.throwIfAborted();
    return checksum;
  }

  const checksum =
    await (options.split ? installLayer(site, plan, write) : installSingle(site, write));
  const path = options.split ? site.paths.layer(checksum) : site.paths.single;
  return { written: true, path, checksum, commits: plan.commits };
}
