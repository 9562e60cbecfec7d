// Turns one path, as a user typed it, into a request from the top of the repository.
import { isAbsolute, relative, resolve, withSlashes } from "../../io/paths.ts";
import { canonicalPath, isEnvTrue } from "../../repository/environment.ts";
import { asStored } from "../../repository/precompose.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { type MagicWord, pathError, splitMagic } from "./magic.ts";
import type { Pattern } from "./pattern.ts";

/** A path that was asked for, or asked to be left out. */
export interface PathRequest {
  /** The path from the top of the repository, without magic and without a closing slash. */
  readonly path: string;
  /** Whether it was spelled so that only a folder can match, as `docs/` is. */
  readonly folderOnly: boolean;
  /** Its index among the paths that were given. */
  readonly index: number;
  /** Whether what it matches is left out. */
  readonly isExclusion: boolean;
  /** Its wildcards, if it has any. It also matches a file or folder whose name is just `path`. */
  readonly pattern?: Pattern;
}

/** Where a path leads. */
type Place = Pick<PathRequest, "path" | "folderOnly">;

/** Matches a character that has a meaning in a pattern. */
const SPECIAL = /[*?[\\]/;

/** Reads a path as a name, whatever characters it has. */
export function literalRequest(repo: LocalRepository, given: string, index: number): PathRequest {
  if (given === "") throw pathError(given, 'it is empty; "." stands for the current folder');
  return { ...fromCurrentFolder(repo, given, given), index, isExclusion: false };
}

/**
 * Reads a path with its magic and wildcards. One that is spelled just like a path for which
 * `isTracked` holds is a name, so that `pages/[slug].md` means that file and no other.
 */
export function readRequest(
  repo: LocalRepository,
  given: string,
  index: number,
  isTracked: (path: string) => boolean,
): PathRequest {
  const typed = withSlashes(given);
  const hasMagic = typed.startsWith(":");
  // Read as a name, ":!../../a" would lose its magic to the "..", and be taken for "a".
  if (!hasMagic || !typed.split("/").includes("..")) {
    const name = literalRequest(repo, given, index);
    if (!(hasMagic || SPECIAL.test(typed)) || isTracked(name.path)) return name;
  }

  const { magic, rest } = splitMagic(typed);
  const place = magic.has("top") ? fromTop(repo, rest) : fromCurrentFolder(repo, rest, given);
  const typedNames = magic.has("top") ? Infinity : countNames(rest);
  const pattern = patternOf(place, typedNames, magic);
  return { ...place, index, isExclusion: magic.has("exclude"), pattern };
}

/**
 * Finds the wildcards of a path. Only the last `typedNames` names can have any, since the others
 * are those of the current folder.
 */
function patternOf(
  { path, folderOnly }: Place,
  typedNames: number,
  magic: ReadonlySet<MagicWord>,
): Pattern | undefined {
  if (magic.has("literal")) return undefined;
  if (!magic.has("glob") && isEnvTrue("GIT_NOGLOB_PATHSPECS")) return undefined;
  const names = path.split("/");
  const typed = names.slice(Math.max(0, names.length - typedNames)).join("/");
  const start = typed.search(SPECIAL);
  if (start < 0) return undefined;
  return {
    fixed: path.slice(0, path.length - typed.length + start),
    wild: typed.slice(start) + (folderOnly ? "/" : ""),
    isGlob: magic.has("glob") || isEnvTrue("GIT_GLOB_PATHSPECS"),
  };
}

/** Counts the names of a path that are left when `.` and `..` have been resolved. */
function countNames(path: string): number {
  let count = 0;
  for (const name of path.split("/")) {
    if (name === "..") count = Math.max(0, count - 1);
    else if (name !== "" && name !== ".") count++;
  }
  return count;
}

/** Reads a path after the magic `top`. As in Git, `.` and `..` are plain names there. */
function fromTop({ config }: LocalRepository, text: string): Place {
  const folderOnly = text.length > 1 && text.endsWith("/");
  return { path: asStored(config, folderOnly ? text.slice(0, -1) : text), folderOnly };
}

/** Reads a path that is absolute or starts at the current folder. `given` is for the error. */
function fromCurrentFolder(repo: LocalRepository, text: string, given: string): Place {
  const { workTree, cwd, config } = repo;
  const start = workTree !== undefined && within(workTree, cwd) === undefined ? workTree : cwd;
  const top = workTree ?? cwd;
  const absolute = resolve(start, text);
  const path = within(top, absolute) ??
    (isAbsolute(text) ? within(top, canonicalPath(absolute)) : undefined);
  if (path === undefined) throw pathError(given, `it is outside the repository at "${top}"`);
  return { path: asStored(config, path), folderOnly: /(^|\/)\.{0,2}$/.test(withSlashes(text)) };
}

/** Returns a path relative to a folder, or `undefined` if it lies outside. */
function within(folder: string, path: string): string | undefined {
  const inner = withSlashes(relative(folder, path));
  return /^\.\.(\/|$)/.test(inner) || isAbsolute(inner) ? undefined : inner;
}
