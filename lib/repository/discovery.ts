// Finds the Git directory that a folder belongs to.
// https://git-scm.com/docs/gitrepository-paths/2.55.0
import { failure, type GitchunkError } from "../core/errors.ts";
import { linkStatOf, readLink, readText, statOf } from "../io/files.ts";
import { dirname, isAbsolute, join, resolve, withSlashes } from "../io/paths.ts";
import { canRead, grantedEnv, refusal, remedyFor, requireRead } from "../io/permissions.ts";
import { canonicalPath, envPath, isEnvTrue, PATH_LIST_SEPARATOR } from "./environment.ts";

/** The folders of a repository, all absolute. */
export interface RepositoryPaths {
  readonly gitDir: string;
  /** What all worktrees share. It differs from `gitDir` only in a linked worktree. */
  readonly commonDir: string;
  readonly objectDir: string;
  /** The work tree, unless the config says otherwise. */
  readonly workTree: string | undefined;
}

/** Finds the repository of `cwd`, or checks the one that `gitDir` or `GIT_DIR` names. */
export function findRepository(cwd: string, gitDir?: string): RepositoryPaths {
  if (canRead(cwd) && !statOf(cwd)?.isDirectory) throw notARepository(cwd, "no such folder exists");
  const named = gitDir === undefined ? envPath("GIT_DIR", cwd) : resolve(cwd, gitDir);
  if (named === undefined) return searchUpward(cwd);
  requireRead(named);
  const paths = atDotGit(named, cwd, cwd);
  if (paths !== undefined) return paths;
  throw notARepository(named, 'expected "HEAD", "objects" and "refs" in it');
}

/** Finds the nearest folder at or above `cwd` that has a `.git` or is a bare repository. */
function searchUpward(cwd: string): RepositoryPaths {
  let deniedFolder: string | undefined;
  for (const folder of searchPath(cwd)) {
    const dotGit = join(folder, ".git");
    const readable = canRead(folder);
    let paths: RepositoryPaths | undefined;
    if (canRead(dotGit)) paths = atDotGit(dotGit, folder, cwd);
    if (readable) paths ??= atGitDir(folder, undefined, cwd);
    if (paths !== undefined) return paths;
    // Going on past a ".git" that is denied could find another repository around this one.
    if (readable) requireRead(dotGit);
    else deniedFolder ??= folder;
  }

  if (deniedFolder === undefined) throw notARepository(cwd, "none is there or in a folder above");
  const error = refusal("read", deniedFolder);
  const { advice, quotedGrant } = remedyFor("read", deniedFolder);
  error.message = `Cannot find a Git repository at "${cwd}" within what may be read: ${advice}` +
    (quotedGrant ? ", or with the repository's root if that is higher up" : "");
  throw error;
}

/** Yields a folder and its parents, stopping before a ceiling or another file system. */
function* searchPath(start: string): Generator<string> {
  yield start;
  const ceilings = (grantedEnv("GIT_CEILING_DIRECTORIES") ?? "").split(PATH_LIST_SEPARATOR)
    .filter((path) => isAbsolute(path)).map((path) => canonicalPath(resolve(path)));
  const device = isEnvTrue("GIT_DISCOVERY_ACROSS_FILESYSTEM") ? undefined : deviceOf(start);

  let folder = start;
  while (folder !== dirname(folder)) {
    folder = dirname(folder);
    if (ceilings.includes(folder)) return;
    if (device !== undefined && (deviceOf(folder) ?? device) !== device) return;
    yield folder;
  }
}

function deviceOf(folder: string): number | undefined {
  return canRead(folder) ? statOf(folder)?.dev : undefined;
}

/** Returns the repository at a path that is a Git directory, or a file that points to one. */
function atDotGit(path: string, workTree: string, cwd: string): RepositoryPaths | undefined {
  const info = statOf(path);
  if (!info?.isFile) return info && atGitDir(canonicalPath(path), workTree, cwd);

  const target = /^gitdir: (.+)$/s.exec(readPointer(path) ?? "")?.[1];
  if (target === undefined) throw notARepository(path, 'expected a line "gitdir: <path>" in it');
  const gitDir = resolve(dirname(path), target);
  // Naming the folder that holds all worktrees spares the user a second refusal.
  if (!canRead(gitDir)) requireRead(gitDir.replace(/[/\\]worktrees[/\\][^/\\]+$/, ""));
  const paths = atGitDir(canonicalPath(gitDir), workTree, cwd);
  if (paths !== undefined) return paths;
  throw notARepository(path, `it points to "${gitDir}", which is not a Git directory`);
}

/** Returns the repository whose Git directory is `gitDir`, or `undefined` if that is not one. */
function atGitDir(
  gitDir: string,
  workTree: string | undefined,
  cwd: string,
): RepositoryPaths | undefined {
  if (!hasHead(gitDir)) return undefined;
  const commonDir = envPath("GIT_COMMON_DIR", cwd) ??
    canonicalPath(resolve(gitDir, readPointer(join(gitDir, "commondir")) ?? "."));
  const objectDir = envPath("GIT_OBJECT_DIRECTORY", cwd) ?? join(commonDir, "objects");
  requireRead(commonDir);
  requireRead(objectDir);
  if (!statOf(objectDir)?.isDirectory || !statOf(join(commonDir, "refs"))) return undefined;
  return { gitDir, commonDir, objectDir, workTree };
}

/** Tells whether a folder has a `HEAD` that names a ref or an object. */
function hasHead(gitDir: string): boolean {
  const head = join(gitDir, "HEAD");
  const info = linkStatOf(head);
  if (info?.isSymlink) return withSlashes(readLink(head) ?? "").startsWith("refs/");
  return info?.isFile === true && /^(ref:\s*refs\/|[0-9a-f]{40})/i.test(readText(head) ?? "");
}

/** Reads a file that holds one line, without the line's end. */
function readPointer(file: string): string | undefined {
  return readText(file)?.replace(/[\r\n]+$/, "");
}

function notARepository(path: string, reason: string): GitchunkError {
  return failure(
    "not-a-repository",
    `Cannot find a Git repository at "${path}": ${reason}`,
  );
}
