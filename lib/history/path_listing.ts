// Picks the paths of a commit that `last-modified` reports on.
import { FilterKey } from "../commit-graph/bloom.ts";
import { concatBytes, decodeText, toHex } from "../core/bytes.ts";
import { GitchunkError } from "../core/errors.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../objects/tree.ts";
import { byName, findByName, type PathNode } from "./path_tree.ts";
import { accepts, type Pathspec, type Request } from "./pathspec.ts";
import type { TreeEntry, Trees } from "./trees.ts";

/** Trees may repeat each other until they list this many entries, plus a multiple of their own. */
const FREE_ENTRIES = 100_000, MAX_REPETITION = 100;

/** A name in a commit's tree that is reported on, or leads to one that is. */
export interface ListedPath extends PathNode<ListedPath> {
  /** Its place in {@linkcode PathListing.paths}, if it is selected. */
  readonly index: number;
  selected: boolean;
  children: ListedPath[];
}

/** How deep a listing goes. */
export interface ListingRules {
  /** The levels to descend below each requested path. */
  readonly maxDepth: number;
  /** Whether a folder that is descended into is also reported on. */
  readonly showTrees: boolean;
}

/** A folder that is being listed. */
interface Folder {
  /** With its closing slash, or empty for the root. */
  readonly prefix: Uint8Array;
  readonly depth: number;
  /** The requests that go into it, if any. */
  readonly pathspec: Pathspec | undefined;
  /** Whether a request covers all of it. */
  readonly isSelected: boolean;
  /** The last request for it or a folder above, which is the one that depth is counted from. */
  readonly anchor: { readonly index: number; readonly depth: number } | undefined;
}

/** Makes a node. One literal for all keeps the hot loops over them fast. */
export function listedPath(
  { name, key, index }: { name: Uint8Array; key: FilterKey; index: number },
  selected: boolean,
  children: ListedPath[],
): ListedPath {
  return { name, key, index, selected, children };
}

/** The paths of one tree that are asked for. */
export class PathListing {
  /** From the top of the repository, in tree order. */
  readonly paths: Uint8Array[] = [];
  readonly roots: ListedPath[];
  /** The requests that name something in the tree. */
  readonly found = new Set<Request>();
  /** The submodule that each request leads into, if it does. */
  readonly submodules = new Map<Request, string>();
  readonly #trees: Trees;
  readonly #rules: ListingRules;
  readonly #treesRead = new Set<string>();
  #entriesLeft = FREE_ENTRIES;

  constructor(
    trees: Trees,
    tree: Uint8Array,
    pathspec: Pathspec | undefined,
    rules: ListingRules,
  ) {
    this.#trees = trees;
    this.#rules = rules;
    for (const request of pathspec?.own ?? []) this.found.add(request);
    const isSelected = pathspec?.selected ?? true;
    const anchor = pathspec === undefined ? { index: 0, depth: 1 } : undefined;
    this.roots = this.#list(tree, {
      prefix: new Uint8Array(0),
      depth: 0,
      pathspec,
      isSelected,
      anchor,
    });
  }

  #list(tree: Uint8Array, folder: Folder): ListedPath[] {
    const nodes: ListedPath[] = [], requested = folder.pathspec?.children ?? [];
    for (const { name, mode, id } of this.#read(tree, folder.depth)) {
      const pathspec: Pathspec | undefined = requested[findByName(requested, name)];
      if (!folder.isSelected && pathspec === undefined) continue;
      const path = concatBytes([folder.prefix, name]);
      if (pathspec !== undefined) this.#account(pathspec, path, mode);
      const isSelected = folder.isSelected || pathspec!.selects(mode);
      if (!isSelected && mode !== MODE_TREE) continue;
      const inner = mode === MODE_TREE
        ? this.#enter(folder, path, pathspec, isSelected)
        : undefined;
      const selected = inner === undefined || this.#rules.showTrees;
      const index = selected ? this.paths.push(path) - 1 : -1;
      const children = inner === undefined ? [] : this.#list(id, inner);
      if (!selected && children.length === 0) continue;
      nodes.push(listedPath({ name, key: new FilterKey(path), index }, selected, children));
    }
    return nodes.sort(byName);
  }

  #read(tree: Uint8Array, depth: number): TreeEntry[] {
    const entries = this.#trees.entries(tree, depth), hex = toHex(tree);
    this.#entriesLeft += entries.length * (this.#treesRead.has(hex) ? -1 : MAX_REPETITION);
    this.#treesRead.add(hex);
    if (this.#entriesLeft >= 0) return entries;
    throw new GitchunkError(
      "limit",
      `Cannot list the tree ${hex}: the trees repeat each other into over ${FREE_ENTRIES} paths, ` +
        `and over ${MAX_REPETITION} times their own entries; name fewer paths or limit the depth`,
    );
  }

  /** Gives a subfolder, if the listing descends into it. As in Git, the last request decides. */
  #enter(
    outer: Folder,
    path: Uint8Array,
    pathspec: Pathspec | undefined,
    isSelected: boolean,
  ): Folder | undefined {
    const depth = outer.depth + 1, { maxDepth } = this.#rules;
    const isAnchor = (request: Request): boolean =>
      !request.folderOnly && pathspec!.own.includes(request);
    const named = pathspec?.all.findLast(isAnchor)?.index ?? -1;
    const passing = pathspec?.all.findLast((request) => !isAnchor(request))?.index ?? -1;
    const anchor = named > (outer.anchor?.index ?? -1) ? { index: named, depth } : outer.anchor;
    const descends = maxDepth === Infinity || passing > (anchor?.index ?? -1) ||
      (anchor !== undefined && depth - anchor.depth < maxDepth);
    if (!descends) return undefined;
    return {
      prefix: concatBytes([path, Uint8Array.of(SLASH)]),
      depth,
      pathspec,
      isSelected,
      anchor,
    };
  }

  #account({ own, all }: Pathspec, path: Uint8Array, mode: number): void {
    for (const request of own) if (accepts(request, mode)) this.found.add(request);
    if (mode !== MODE_GITLINK) return;
    for (const request of all) {
      if (!own.includes(request)) this.submodules.set(request, decodeText(path));
    }
  }
}
