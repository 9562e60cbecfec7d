// Lists the paths of a commit that `last-modified` reports on.
import { copyBytes, decodeText } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { COSTLY_ITEMS_PER_STEP, type Steps } from "../../core/steps.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";
import { pathError } from "./magic.ts";
import { accepts, type Pathspec } from "./pathspec.ts";
import { RepetitionLimit } from "./repetition.ts";
import type { PathRequest } from "./request.ts";
import { PathScope } from "./scope.ts";

/** Paths share buffers of this size. One for each would keep the garbage collector busy. */
const PATH_PAGE_SIZE = 2 ** 14;

/** How deep a listing goes. */
export interface ListingRules {
  /** The levels to descend below each requested path. */
  readonly maxDepth: number;
  /** Whether a folder that is descended into is also reported on. */
  readonly showTrees: boolean;
}

/** A folder that is being listed. */
interface Folder {
  /** The length of its path with a closing slash, or 0 for the root. */
  readonly prefixLength: number;
  readonly depth: number;
  /** What is asked for in it. */
  readonly scope: PathScope;
  /** The last request for it or a folder above, which is the one that depth is counted from. */
  readonly anchor: { readonly index: number; readonly depth: number } | undefined;
}

/** A folder on the way down to the entry that is being listed. */
interface Visit {
  readonly folder: Folder;
  /** The entries that are still to be listed. */
  readonly entries: Iterator<TreeEntry, undefined>;
}

/** The paths of one tree that are asked for. */
export class PathListing {
  /** The paths to report on, from the top of the repository and in tree order. */
  readonly paths: Uint8Array[] = [];
  /** The requests that name something in the tree or select a file by a pattern, and the exclusions. */
  readonly found = new Set<PathRequest>();
  /** The submodule that each request leads into, if it does. */
  readonly submodules = new Map<PathRequest, string>();
  readonly #trees: Trees;
  readonly #rules: ListingRules;
  readonly #limit = new RepetitionLimit();
  readonly #hasPatterns: boolean;
  /** A buffer that starts with the path of the entry that is being listed. */
  #path: Uint8Array = new Uint8Array(256);
  /** Holds the latest of `paths`, in its first `#pageUsed` bytes. */
  #page: Uint8Array = new Uint8Array(0);
  #pageUsed = 0;

  /** Lists the paths of a tree that a pathspec selects, or all of them. */
  static *of(
    trees: Trees,
    tree: Uint8Array,
    pathspec: Pathspec | undefined,
    rules: ListingRules,
  ): Steps<PathListing> {
    const listing = new PathListing(trees, pathspec, rules);
    const anchor = pathspec === undefined ? { index: 0, depth: 1 } : undefined;
    const scope = PathScope.atTop(pathspec);
    yield* listing.#list(tree, { prefixLength: 0, depth: 0, scope, anchor });
    return listing;
  }

  private constructor(trees: Trees, pathspec: Pathspec | undefined, rules: ListingRules) {
    this.#trees = trees;
    this.#rules = rules;
    const pattern = pathspec?.all.find((request) => request.pattern);
    this.#hasPatterns = pattern !== undefined;
    if (pattern !== undefined && rules.maxDepth !== Infinity) {
      const reason = "wildcards cannot be combined with a limit on the depth; " +
        "pass -r and no --max-depth (maxDepth)";
      throw pathError(pattern.path, reason);
    }

    for (const request of pathspec?.all ?? []) {
      if (request.path === "" || request.isExclusion) this.found.add(request);
    }
  }

  /** Lists a tree depth first. It keeps its own stack, as trees may nest deeper than calls can. */
  *#list(tree: Uint8Array, root: Folder): Steps<void> {
    const stack = [this.#visit(tree, root)];
    for (let count = 1; stack.length > 0; count++) {
      if (count % COSTLY_ITEMS_PER_STEP === 0) yield;
      const { folder, entries } = stack[stack.length - 1];
      const entry = entries.next().value;
      if (entry === undefined) {
        stack.pop();
        continue;
      }
      const inner = this.#listEntry(entry, folder);
      if (inner !== undefined) stack.push(inner);
    }
  }

  #visit(tree: Uint8Array, folder: Folder): Visit {
    const entries = this.#trees.entries(tree, folder.depth);
    this.#limit.count({ before: undefined, after: tree }, entries.length);
    return { folder, entries: entries.values() };
  }

  /** Adds an entry's path if it is wanted, and gives the visit of its folder if it needs one. */
  #listEntry({ name, mode, id }: TreeEntry, folder: Folder): Visit | undefined {
    const { scope } = folder;
    if (scope.ignores(name, 0, name.length)) return undefined;

    const length = folder.prefixLength + name.length;
    this.#path = withRoom(this.#path, length + 1);
    this.#path.set(name, folder.prefixLength);
    this.#path[length] = SLASH;
    const pathspec = scope.names?.child(name);
    if (pathspec !== undefined) this.#recordMatches(pathspec, length, mode);

    const isTree = mode === MODE_TREE;
    const isWanted = scope.selects(name, mode) || (isTree && scope.searchesFolders);
    // An excluded folder is still entered for the names in it, which are not to count as untracked.
    if (!isWanted && !(isTree && pathspec?.hasInclusion)) return undefined;
    if (this.#hasPatterns && !isTree) {
      for (const request of scope.patternsMatching(name)) this.found.add(request);
    }
    const inner = isTree ? this.#enter(folder, name, pathspec) : undefined;
    if (inner !== undefined && this.#isFruitless(inner.scope)) return undefined;

    const isReported = isWanted && (inner === undefined || this.#rules.showTrees);
    if (isReported) this.paths.push(this.#keepPath(length));
    return inner && this.#visit(id, inner);
  }

  /** Copies the path of the entry that is being listed. */
  #keepPath(length: number): Uint8Array {
    if (this.#pageUsed + length > this.#page.length) {
      this.#page = new Uint8Array(Math.max(length, PATH_PAGE_SIZE));
      this.#pageUsed = 0;
    }
    const start = this.#pageUsed;
    copyBytes(this.#path, 0, this.#page, start, length);
    this.#pageUsed += length;
    return this.#page.subarray(start, this.#pageUsed);
  }

  /** Tells whether descending into a folder would neither list a path nor find a request. */
  #isFruitless(scope: PathScope): boolean {
    return !this.#rules.showTrees && scope.isEmpty && !scope.names?.hasInclusion;
  }

  /**
   * Returns a subfolder if the listing descends into it. As in Git, the last request that concerns
   * the folder decides.
   */
  #enter(outer: Folder, name: Uint8Array, pathspec: Pathspec | undefined): Folder | undefined {
    const depth = outer.depth + 1;
    const { maxDepth } = this.#rules;
    const isAnchor = (request: PathRequest): boolean =>
      !request.folderOnly && pathspec!.own.includes(request);
    const named = pathspec?.all.findLast(isAnchor)?.index ?? -1;
    const passing = pathspec?.all.findLast((request) => !isAnchor(request))?.index ?? -1;
    const anchor = named > (outer.anchor?.index ?? -1) ? { index: named, depth } : outer.anchor;
    const descends = maxDepth === Infinity || passing > (anchor?.index ?? -1) ||
      (anchor !== undefined && depth - anchor.depth < maxDepth);
    if (!descends) return undefined;
    const prefixLength = outer.prefixLength + name.length + 1;
    return { prefixLength, depth, scope: outer.scope.enter(name), anchor };
  }

  /** Records the requests that an entry satisfies, and those that lead into it as a submodule. */
  #recordMatches({ own, all }: Pathspec, pathLength: number, mode: number): void {
    for (const request of own) if (accepts(request, mode)) this.found.add(request);
    if (mode !== MODE_GITLINK) return;
    const path = decodeText(this.#path.subarray(0, pathLength));
    for (const request of all) {
      if (!request.isExclusion && !own.includes(request)) this.submodules.set(request, path);
    }
  }
}
