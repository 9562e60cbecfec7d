import { join, resolve } from "../io/paths.ts";
import { Config } from "./config/config.ts";
import { expandIncludes, readConfigFile } from "./config/includes.ts";
import { readOuterConfig, readOverrides } from "./config/sources.ts";
import { findRepository, type RepositoryPaths } from "./discovery.ts";
import { canonicalPath, envPath } from "./environment.ts";
import { readFormat } from "./format.ts";
import { precomposesNames } from "./precompose.ts";
import { PrecomposedRefStore } from "./refs/precomposed.ts";
import { RefStore } from "./refs/refs.ts";
import { LocalRepository } from "./repository.ts";

/** Options of `openRepository`. */
export interface OpenRepositoryOptions {
  /** The Git directory to use without searching, like Git's `--git-dir`. */
  gitDir?: string;
  /** Settings that beat every config file, each `key=value` as for Git's `-c`. */
  config?: readonly string[];
  /** Takes what is worth knowing but stops no call, such as an index that is being ignored. */
  onWarning?: (message: string) => void;
}

/** Opens the repository that a folder belongs to. */
export function openLocalRepository(
  path: string,
  options: OpenRepositoryOptions = {},
): LocalRepository {
  if (typeof path !== "string") {
    throw new TypeError(`Cannot open the repository "${path}": expected its path as a string`);
  }
  const cwd = canonicalPath(resolve(path));
  const warn = oncePerMessage(options.onWarning);
  const layout = findRepository(cwd, options.gitDir);
  const { gitDir, commonDir } = layout;
  const shared = readConfigFile(join(commonDir, "config"));
  const format = readFormat(shared);
  const storedRefs = new RefStore(layout, format, warn);
  const own = format.worktreeConfig
    ? [shared, readConfigFile(join(gitDir, "config.worktree"))]
    : [shared];
  const sources = [...readOuterConfig(cwd), ...own, readOverrides(options.config ?? [])];
  const currentBranch = (): string | undefined => storedRefs.currentBranch();
  const config = new Config(expandIncludes(sources, { gitDir, currentBranch, warn }));
  const refs = precomposesNames(config)
    ? new PrecomposedRefStore(layout, format, warn)
    : storedRefs;
  // Without the extension, the shared file speaks of the main worktree alone.
  const placing = format.worktreeConfig || gitDir === commonDir ? own : [];
  const workTree = findWorkTree(layout, new Config(placing.flatMap(({ entries }) => entries)), cwd);
  return new LocalRepository({ cwd, layout: { ...layout, workTree }, format, config, refs, warn });
}

function findWorkTree(layout: RepositoryPaths, config: Config, cwd: string): string | undefined {
  const named = envPath("GIT_WORK_TREE", cwd);
  if (named !== undefined) return canonicalPath(named);
  if (config.getBoolean("core.bare")) return undefined;
  const path = config.get("core.worktree");
  return path === undefined ? layout.workTree : canonicalPath(resolve(layout.gitDir, path));
}

function oncePerMessage(listener?: (message: string) => void): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (given.has(message)) return;
    given.add(message);
    listener?.(message);
  };
}
