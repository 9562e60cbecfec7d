// Puts a new commit-graph file in place. Every step leaves a graph whose files all exist.
import { GitchunkError } from "../../core/errors.ts";
import { listDirectory, removeFile, statOf, touchFile } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { type FileMode, StagedFile } from "../../io/staged_file.ts";
import { encodeChain, type IndexLock, type IndexPaths } from "../../layers/chain_file.ts";
import type { GraphLayer } from "../layer.ts";

/** Where and how a graph is written. */
export interface GraphSite {
  readonly paths: IndexPaths;
  readonly lock: IndexLock;
  readonly mode: FileMode;
  readonly expireTime: Date | undefined;
  readonly warn: (message: string) => void;
}

/** Writes a file's content, and returns its checksum. */
export type ContentWriter = (destination: WritableStream<Uint8Array>) => Promise<string>;

/** Replaces the graph with a single file, and returns its checksum. */
export async function installSingle(site: GraphSite, write: ContentWriter): Promise<string> {
  const { paths, lock } = site;
  const checksum = await write(lock.single.stream());
  lock.single.commit(paths.single);
  if (lock.chain !== undefined) {
    removeFile(paths.chain);
    expire(site, layerFiles(paths));
  }
  return checksum;
}

/** Makes a chain of `base` and a new layer, which takes the place of `replaced`. */
export async function installLayer(
  site: GraphSite,
  { base, replaced }: { base: readonly GraphLayer[]; replaced: readonly GraphLayer[] },
  write: ContentWriter,
): Promise<string> {
  const { paths, lock } = site;
  using staged = StagedFile.temporary(paths.chainDir, "tmp_graph_", site.mode);
  const checksum = await write(staged.stream());
  const listed = [...base.map((layer) => layer.checksum), checksum];
  lock.chain!.write(encodeChain(listed));
  lock.chain!.seal();
  // Listed now: once the chain's lock is released, Git may add layers that are not ours to expire.
  const unlisted = layerFiles(paths).filter((path) => !listed.some((c) => paths.layer(c) === path));

  if (base[0]?.file.name === paths.single) {
    StagedFile.link(paths.single, paths.layer(base[0].checksum), site.mode);
  }
  staged.commit(paths.layer(checksum));
  lock.chain!.commit(paths.chain);
  removeFile(paths.single);
  // Their grace period, for readers of the old chain, starts now.
  const retired = replaced.map((layer) => layer.file.name).filter((p) => unlisted.includes(p));
  tidy(site, retired, touchFile);
  expire(site, unlisted);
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

function layerFiles({ chainDir }: IndexPaths): string[] {
  return listDirectory(chainDir).filter(({ name }) => name.endsWith(".graph"))
    .map(({ name }) => join(chainDir, name));
}

function expire(site: GraphSite, unlisted: readonly string[]): void {
  const seconds = (time: Date) => Math.floor(time.getTime() / 1000);
  const limit = seconds(site.expireTime ?? new Date());
  tidy(site, unlisted, (path) => {
    if (seconds(statOf(path)?.mtime ?? new Date(0)) <= limit) removeFile(path);
  });
}

/** The new graph is in place by now, so a failure is no more than a warning. */
function tidy(site: GraphSite, paths: readonly string[], step: (path: string) => void): void {
  for (const path of paths) {
    try {
      step(path);
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
      site.warn(error.message);
    }
  }
}
