// Reads the paths that a user asks about, and arranges them as a tree of names.
import { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { Expect, type OptionRules, requireStrings } from "../../core/arguments.ts";
import { decodeText, encodeText, equalBytes } from "../../core/bytes.ts";
import { MODE_GITLINK, MODE_TREE } from "../../objects/tree.ts";
import { isEnvTrue } from "../../repository/environment.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Query } from "../query/query.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";
import { byName, findByName, MAX_KEY_DEPTH, type PathNode } from "./path_tree.ts";
import { literalRequest, type PathRequest, readRequest } from "./request.ts";

/** Options of the calls that take paths. */
export interface PathOptions {
  /**
   * Files, folders or patterns, relative to the path that the repository was opened with. They are
   * Git's pathspecs, with wildcards and the magic `exclude`, `glob`, `literal` and `top`:
   * `["docs/*.md", ":!docs/drafts"]`. A path that the revision has under just that name, such as
   * `pages/[slug].md`, is no pattern. As in Git, an empty list narrows nothing.
   */
  paths?: readonly string[];
  /** Takes every path as a name, with no wildcards and no magic. */
  literalPaths?: boolean;
}

/** What each of those options must be. */
export const PATH_RULES: OptionRules<PathOptions> = {
  paths: Expect.strings,
  literalPaths: Expect.boolean,
};

/** Throws a `TypeError` unless the option `paths` is left out or is an array of strings. */
export function requirePaths(paths: readonly string[] | undefined): void {
  if (paths !== undefined) requireStrings(paths, "use the paths");
}

/** One name of the requested paths, patterns and exclusions. The root's name is empty. */
export class Pathspec implements PathNode<Pathspec> {
  readonly name: Uint8Array;
  readonly key: FilterKey | undefined;
  readonly selected: boolean;
  readonly children: Pathspec[] = [];
  /** The requests for exactly this path. */
  readonly own: readonly PathRequest[];
  /** The requests for this path and for the paths below it. */
  readonly all: readonly PathRequest[];
  /** Whether one of those is no exclusion. */
  readonly hasInclusion: boolean;
  /** Whether one of those is an exclusion. */
  readonly hasExclusion: boolean;

  /** Arranges requests by their names, and returns the root. */
  static of(requests: readonly PathRequest[]): Pathspec {
    const root = new Pathspec("", "", 0, requests);
    // `start` is where the names of a node's children start in its requests' paths.
    const folders = [{ node: root, start: 0, depth: 0 }];
    for (const { node, start, depth } of folders) {
      const below = node.all.filter(({ path }) => path.length > start);
      for (const [name, group] of Map.groupBy(below, ({ path }) => nameAt(path, start))) {
        const end = start + name.length;
        const child = new Pathspec(name, group[0].path.slice(0, end), depth + 1, group);
        node.children.push(child);
        folders.push({ node: child, start: end + 1, depth: depth + 1 });
      }
      node.children.sort(byName);
    }
    return root;
  }

  private constructor(name: string, path: string, depth: number, requests: readonly PathRequest[]) {
    this.name = encodeText(name);
    this.key = depth <= MAX_KEY_DEPTH ? new FilterKey(encodeText(path)) : undefined;
    this.all = requests;
    this.own = requests.filter((request) => request.path.length === path.length);
    this.selected = this.own.some((request) => !request.isExclusion);
    this.hasInclusion = requests.some((request) => !request.isExclusion);
    this.hasExclusion = requests.some((request) => request.isExclusion);
  }

  /** Returns the node of a name in this folder, if a request has it. */
  child(name: Uint8Array): Pathspec | undefined {
    const index = findByName(this.children, name);
    return index < 0 ? undefined : this.children[index];
  }

  /** Tells whether an entry of this name is asked for, along with all that is in it. */
  selects(mode: number): boolean {
    return this.own.some((request) => !request.isExclusion && accepts(request, mode));
  }

  /** Tells whether an entry of this name is left out, along with all that is in it. */
  excludes(mode: number): boolean {
    return this.own.some((request) => request.isExclusion && accepts(request, mode));
  }
}

/** Returns the name that starts at an offset in a path. */
function nameAt(path: string, start: number): string {
  const end = path.indexOf("/", start);
  return path.slice(start, end < 0 ? path.length : end);
}

/** Tells whether a request matches the kind of entry that is at its path. */
export function accepts({ folderOnly }: PathRequest, mode: number): boolean {
  return !folderOnly || mode === MODE_TREE || mode === MODE_GITLINK;
}

/** Reads the paths of a call, if it has any. `tips` are the commits that it starts from. */
export function readPathspec(
  { repo, commits }: Query,
  trees: Trees,
  tips: readonly number[],
  options: PathOptions,
): Pathspec | undefined {
  const isTracked = (path: string): boolean =>
    tips.some((tip) => hasPath(trees, commits.tree(tip), path));
  return parsePathspec(repo, options, isTracked);
}

/** Reads the paths of a call, if it has any. One for which `isTracked` holds is no pattern. */
export function parsePathspec(
  repo: LocalRepository,
  { paths = [], literalPaths = isEnvTrue("GIT_LITERAL_PATHSPECS") }: PathOptions,
  isTracked: (path: string) => boolean,
): Pathspec | undefined {
  const requests = paths.map((given, index) =>
    literalPaths ? literalRequest(repo, given, index) : readRequest(repo, given, index, isTracked)
  );
  for (const { path } of requests) {
    if (path.includes("\ufffd") && !isTracked(path)) warnOfLostBytes(repo, path);
  }
  return requests.length === 0 ? undefined : Pathspec.of(requests);
}

/** Warns of a path that has U+FFFD, which arguments and results put for bytes that are not UTF-8. */
function warnOfLostBytes(repo: LocalRepository, path: string): void {
  repo.warn(
    `The path "${path}" cannot match a name that is not UTF-8; ` +
      'write the wildcard "?" for each stray byte',
  );
}

/**
 * Returns names within which all that a pathspec selects lies, for asking the changed-path filters.
 * A pattern gives the folder before its first wildcard. The result is `undefined` if that leaves
 * the whole repository.
 */
export function fixedParts(pathspec: Pathspec): Pathspec | undefined {
  const requests = pathspec.all.filter(({ isExclusion }) => !isExclusion).map((request) => {
    const { pattern } = request;
    return pattern ? { ...request, path: folderOf(pattern.fixed) } : request;
  });
  const narrows = requests.length > 0 && requests.every(({ path }) => path !== "");
  if (!narrows) return undefined;
  return pathspec.all.some(({ pattern }) => pattern) || pathspec.hasExclusion
    ? Pathspec.of(requests)
    : pathspec;
}

/** Returns what a path has before its last slash. */
function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

/** Tells whether a root tree has an entry at a path. */
export function hasPath(trees: Trees, root: Uint8Array, path: string): boolean {
  let tree: Uint8Array | undefined = root;
  for (const [depth, name] of path.split("/").map(encodeText).entries()) {
    const entries: TreeEntry[] = tree === undefined ? [] : trees.entries(tree, depth);
    const entry = entries.find((candidate) => equalBytes(candidate.name, name));
    if (entry === undefined) return false;
    tree = entry.mode === MODE_TREE ? entry.id : undefined;
  }
  return true;
}

/** Returns a path as results give it: as text, and also as bytes if they are not UTF-8. */
export function spellPath(pathBytes: Uint8Array): { path: string; pathBytes?: Uint8Array } {
  const path = decodeText(pathBytes);
  const isExact = !path.includes("\ufffd") || equalBytes(encodeText(path), pathBytes);
  return isExact ? { path } : { path, pathBytes: pathBytes.slice() };
}
