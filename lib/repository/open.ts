import { checkOptions, Expect, type OptionRules } from "../core/arguments.ts";
import { failure } from "../core/errors.ts";
import { join, resolve } from "../io/paths.ts";
import { Watch } from "../io/watch.ts";
import { Config } from "./config/config.ts";
import { expandIncludes, readConfigFile } from "./config/includes.ts";
import { readOuterConfig, readOverrides } from "./config/sources.ts";
import { findRepository, type RepositoryPaths } from "./discovery.ts";
import { canonicalPath, envPath } from "./environment.ts";
import { readFormat } from "./format.ts";
import { RepositoryHandle } from "./handle.ts";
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

const OPEN_RULES: OptionRules<OpenRepositoryOptions> = {
  gitDir: Expect.string,
  config: Expect.strings,
  onWarning: Expect.function,
};

/** The most warnings that a handle remembers having given. */
const MAX_REMEMBERED_WARNINGS = 1000;

/** Opens a handle on the repository that a folder belongs to. `equip` is given each of its views. */
export function openHandle(
  path: string,
  options: OpenRepositoryOptions,
  equip: (repo: LocalRepository) => void,
): RepositoryHandle {
  if (typeof path !== "string") {
    throw new TypeError(`Cannot open the repository "${path}": expected its path as a string`);
  }
  checkOptions("open a repository", options, OPEN_RULES);
  const cwd = resolve(path);
  const config = [...options.config ?? []];
  const settled = { gitDir: options.gitDir, config, onWarning: oncePerMessage(options.onWarning) };
  let gitDir: string | undefined;

  return new RepositoryHandle((watch) => {
    const repo = openLocalRepository(cwd, settled, watch);
    gitDir ??= repo.gitDir;
    // Where a repository has been deleted, a search would go on to the one around it.
    if (repo.gitDir !== gitDir) {
      throw failure("not-a-repository", `Cannot find a Git repository at "${gitDir}" any more`);
    }
    equip(repo);
    return repo;
  });
}

/** Opens one view of a repository. `watch` records the files that its settings come from. */
export function openLocalRepository(
  path: string,
  options: OpenRepositoryOptions = {},
  watch: Watch = new Watch(),
): LocalRepository {
  const cwd = canonicalPath(resolve(path));
  const layout = findRepository(cwd, options.gitDir ?? undefined);
  return watch.record(() => readRepository(cwd, layout, options));
}

function readRepository(
  cwd: string,
  layout: RepositoryPaths,
  options: OpenRepositoryOptions,
): LocalRepository {
  const warn = options.onWarning ?? (() => {});
  const { gitDir, commonDir } = layout;
  const shared = readConfigFile(join(commonDir, "config"));
  const format = readFormat(shared);
  const storedRefs = new RefStore(layout, format, warn);

  const own = [shared];
  if (format.worktreeConfig) own.push(readConfigFile(join(gitDir, "config.worktree")));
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
    if (given.size === MAX_REMEMBERED_WARNINGS) given.clear();
    given.add(message);
    listener?.(message);
  };
}
