// Puts a new commit-graph file in place. Every step leaves a graph whose files all exist.
import { listDirectory, removeFile, statOf, touchFile } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { type FileMode, StagedFile } from "../../io/staged_file.ts";
import type { IndexPaths } from "../../layers/chain_file.ts";
import {
  commitChain,
  commitSingle,
  type IndexLock,
  linkIntoChain,
  stageChain,
  tidyUp,
} from "../../layers/install.ts";
import type { GraphLayer } from "../layer.ts";

/** Where and how a graph is written. */
export interface InstallTarget {
  readonly paths: IndexPaths;
  readonly lock: IndexLock;
  readonly mode: FileMode;
  readonly expireTime: Date | undefined;
  readonly warn: (message: string) => void;
}

/** Writes a file's content, and returns its checksum. */
export type ContentWriter = (destination: WritableStream<Uint8Array>) => Promise<string>;

/** Replaces the graph with a single file, and returns its checksum. */
export async function installSingle(target: InstallTarget, write: ContentWriter): Promise<string> {
  const { paths, lock } = target;
  const checksum = await write(lock.single.stream());
  commitSingle(paths, lock.single);
  if (lock.chain !== undefined) expire(target, layerFiles(paths));
  return checksum;
}

/** Makes a chain of `base` and a new layer, which takes the place of `replaced`. */
export async function installLayer(
  target: InstallTarget,
  { base, replaced }: { base: readonly GraphLayer[]; replaced: readonly GraphLayer[] },
  write: ContentWriter,
): Promise<string> {
  const { paths, lock } = target;
  using staged = StagedFile.temporary(paths.chainDir, "tmp_graph_", target.mode);
  const checksum = await write(staged.stream());
  const listed = [...base.map((layer) => layer.checksum), checksum];
  stageChain(lock.chain!, listed);
  // The folder is read while the lock holds. After that, Git may add layers that must not expire.
  const listedPaths = listed.map((checksum) => paths.layer(checksum));
  const unlisted = layerFiles(paths).filter((path) => !listedPaths.includes(path));

  linkIntoChain(paths, base[0], target.mode);
  staged.commit(paths.layer(checksum));
  commitChain(paths, lock.chain!);

  // The grace period of the replaced layers, for readers of the old chain, starts now.
  const retired = replaced.map(({ file }) => file.name).filter((path) => unlisted.includes(path));
  tidyUp(retired, touchFile, target.warn);
  expire(target, unlisted);
  return checksum;
}

/** Gives up the chain's lock, and removes the folder that was made for it if nothing went there. */
export function withdraw({ chainDir }: IndexPaths, lock: IndexLock): void {
  lock.chain?.[Symbol.dispose]();
  try {
    if (listDirectory(chainDir).length === 0) removeFile(chainDir);
  } catch {
    // Git may just have put its own lock there, and an empty folder does no harm.
  }
}

/** The paths of all layer files in the chain's folder, whether the chain lists them or not. */
function layerFiles({ chainDir }: IndexPaths): string[] {
  return listDirectory(chainDir).filter(({ name }) => name.endsWith(".graph"))
    .map(({ name }) => join(chainDir, name));
}

/** Removes the unlisted layer files that have not changed since the expiry time. */
function expire(target: InstallTarget, unlisted: readonly string[]): void {
  const seconds = (time: Date) => Math.floor(time.getTime() / 1000);
  const limit = seconds(target.expireTime ?? new Date());
  function removeIfOld(path: string): void {
    if (seconds(statOf(path)?.mtime ?? new Date(0)) <= limit) removeFile(path);
  }
  tidyUp(unlisted, removeIfOld, target.warn);
}
