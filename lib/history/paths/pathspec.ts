// Reads the paths that a user asks about, and arranges them as a tree of names.
import { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { Expect, type OptionRules, requireStrings } from "../../core/arguments.ts";
import { decodeText, encodeText, equalBytes } from "../../core/bytes.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import { isAbsolute, relative, resolve, withSlashes } from "../../io/paths.ts";
import { MODE_GITLINK, MODE_TREE } from "../../objects/tree.ts";
import { canonicalPath, isEnvTrue } from "../../repository/environment.ts";
import { asStored } from "../../repository/precompose.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Query } from "../query/query.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";
import { byName, MAX_KEY_DEPTH, type PathNode } from "./path_tree.ts";

/** Options of the calls that take paths. */
export interface PathOptions {
  /**
   * Files or folders, relative to the path that the repository was opened with. There are no
   * patterns: a path that looks like one is refused, unless the revision has a file of that name.
   * As in Git, an empty list narrows nothing.
   */
  paths?: readonly string[];
  /** Takes every path as a name, even one that looks like a pattern and no longer exists. */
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

/** A path that was asked for. */
export interface PathRequest {
  /** The path from the top of the repository, without a closing slash. */
  readonly path: string;
  /** Whether it was spelled so that only a folder can match, as `docs/` is. */
  readonly folderOnly: boolean;
  /** Its index among the paths that were given. */
  readonly index: number;
}

/** One name of the requested paths. The root's name is empty. */
export class Pathspec implements PathNode<Pathspec> {
  readonly name: Uint8Array;
  readonly key: FilterKey | undefined;
  readonly selected: boolean;
  readonly children: Pathspec[] = [];
  /** The requests for exactly this path. */
  readonly own: readonly PathRequest[];
  /** The requests for this path and for the paths below it. */
  readonly all: readonly PathRequest[];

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
    this.selected = this.own.length > 0;
  }

  /** Tells whether an entry of this name is asked for, along with all that is in it. */
  selects(mode: number): boolean {
    return this.own.some((request) => accepts(request, mode));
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
  query: Query,
  trees: Trees,
  tips: readonly number[],
  { paths = [], literalPaths = isEnvTrue("GIT_LITERAL_PATHSPECS") }: PathOptions,
): Pathspec | undefined {
  const requests = paths.map((given, index) => {
    const path = asStored(query.repo.config, fromTop(query.repo, given));
    const isName = literalPaths || !looksLikePattern(given) ||
      tips.some((tip) => hasPath(trees, query.commits.tree(tip), path));
    if (isName) return { path, folderOnly: /(^|\/)\.{0,2}$/.test(withSlashes(given)), index };
    throw pathError(
      given,
      "glob and magic pathspecs are not supported; name files or folders, " +
        "or pass --literal-pathspecs (literalPaths) if this is a name",
    );
  });
  return requests.length === 0 ? undefined : Pathspec.of(requests);
}

/** Tells whether Git would read more into a path than a name. */
export function looksLikePattern(path: string): boolean {
  return /^:|[*?[\\]/.test(withSlashes(path));
}

/** Turns a path as it was given into one from the top of the repository. */
function fromTop({ workTree, cwd }: LocalRepository, given: string): string {
  if (given === "") throw pathError(given, 'it is empty; "." stands for the current folder');
  const start = workTree !== undefined && within(workTree, cwd) === undefined ? workTree : cwd;
  const top = workTree ?? cwd;
  const absolute = resolve(start, given);
  const path = within(top, absolute) ??
    (isAbsolute(given) ? within(top, canonicalPath(absolute)) : undefined);
  if (path === undefined) throw pathError(given, `it is outside the repository at "${top}"`);
  return path;
}

/** Returns a path relative to a folder, or `undefined` if it lies outside. */
function within(folder: string, path: string): string | undefined {
  const inner = withSlashes(relative(folder, path));
  return /^\.\.(\/|$)/.test(inner) || isAbsolute(inner) ? undefined : inner;
}

/** Tells whether a root tree has an entry at a path. */
function hasPath(trees: Trees, root: Uint8Array, path: string): boolean {
  let tree: Uint8Array | undefined = root;
  for (const [depth, name] of path.split("/").map(encodeText).entries()) {
    const entries: TreeEntry[] = tree === undefined ? [] : trees.entries(tree, depth);
    const entry = entries.find((candidate) => equalBytes(candidate.name, name));
    if (entry === undefined) return false;
    tree = entry.mode === MODE_TREE ? entry.id : undefined;
  }
  return true;
}

function pathError(path: string, reason: string): GitchunkError {
  return failure("pathspec", `Cannot use the path "${path}": ${reason}`);
}

/** Returns a path as results give it: as text, and also as bytes if they are not UTF-8. */
export function spellPath(pathBytes: Uint8Array): { path: string; pathBytes?: Uint8Array } {
  const path = decodeText(pathBytes);
  const isExact = !path.includes("\ufffd") || equalBytes(encodeText(path), pathBytes);
  return isExact ? { path } : { path, pathBytes };
}
