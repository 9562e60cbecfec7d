// EntrySelection the paths of a commit that `last-modified` reports on.
import { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { decodeText, toHex } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { failure } from "../../core/errors.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";
import { byName, findByName, MAX_KEY_DEPTH, type PathNode } from "./path_tree.ts";
import { accepts, type Pathspec, type Request } from "./pathspec.ts";

/** Trees may repeat each other until they list this many entries, plus a multiple of their own. */
const FREE_ENTRIES = 100_000;
const MAX_REPETITION = 100;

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
  /** The length of its path with a closing slash, or 0 for the root. */
  readonly prefixLength: number;
  readonly depth: number;
  /** The requests that go into it, if any. */
  readonly pathspec: Pathspec | undefined;
  /** Whether a request covers all of it. */
  readonly isSelected: boolean;
  /** The last request for it or a folder above, which is the one that depth is counted from. */
  readonly anchor: { readonly index: number; readonly depth: number } | undefined;
}

/** A folder on the way down to the entry that is being listed. */
interface Visit {
  readonly folder: Folder;
  /** The entries that are still to be listed. */
  readonly entries: Iterator<TreeEntry, undefined>;
  /** The nodes of those that have been. */
  readonly nodes: ListedPath[];
}

/** Makes a node. One literal for all keeps the hot loops over them fast. */
export function listedPath(
  { name, key, index }: Pick<ListedPath, "name" | "key" | "index">,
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
  /** Starts with the path of the entry that is being listed. */
  #path: Uint8Array = new Uint8Array(256);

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
      prefixLength: 0,
      depth: 0,
      pathspec,
      isSelected,
      anchor,
    });
  }

  /** Lists depth first, with a stack of its own: trees may nest deeper than calls can. */
  #list(tree: Uint8Array, root: Folder): ListedPath[] {
    const roots: ListedPath[] = [];
    const stack = [this.#visit(tree, root, roots)];
    while (stack.length > 0) {
      const visit = stack[stack.length - 1];
      const entry = visit.entries.next().value;
      if (entry !== undefined) {
        const inner = this.#listEntry(entry, visit);
        if (inner !== undefined) stack.push(inner);
        continue;
      }
      stack.pop();
      visit.nodes.sort(byName);
      // The folder's own node is the last one of the folder above.
      const siblings = stack.at(-1)?.nodes;
      if (visit.nodes.length === 0 && siblings?.at(-1)?.selected === false) siblings.pop();
    }
    return roots;
  }

  #visit(tree: Uint8Array, folder: Folder, nodes: ListedPath[]): Visit {
    return { folder, entries: this.#read(tree, folder.depth).values(), nodes };
  }

  /** Adds an entry's node if it is wanted, and gives the visit of its folder if it needs one. */
  #listEntry({ name, mode, id }: TreeEntry, { folder, nodes }: Visit): Visit | undefined {
    const requested = folder.pathspec?.children;
    const pathspec = requested?.[findByName(requested, name)];
    if (!folder.isSelected && pathspec === undefined) return undefined;
    const length = folder.prefixLength + name.length;
    this.#path = withRoom(this.#path, length + 1);
    this.#path.set(name, folder.prefixLength);
    this.#path[length] = SLASH;
    if (pathspec !== undefined) this.#account(pathspec, length, mode);
    const isSelected = folder.isSelected || pathspec!.selects(mode);
    if (!isSelected && mode !== MODE_TREE) return undefined;
    const inner = mode === MODE_TREE
      ? this.#enter(folder, length, pathspec, isSelected)
      : undefined;
    const selected = inner === undefined || this.#rules.showTrees;
    const hasKey = folder.depth < MAX_KEY_DEPTH;
    const path = selected || hasKey ? this.#path.slice(0, length) : undefined;
    const index = selected ? this.paths.push(path!) - 1 : -1;
    const key = hasKey ? new FilterKey(path!) : undefined;
    const node = listedPath({ name, key, index }, selected, []);
    nodes.push(node);
    return inner && this.#visit(id, inner, node.children);
  }

  #read(tree: Uint8Array, depth: number): TreeEntry[] {
    const entries = this.#trees.entries(tree, depth);
    const hex = toHex(tree);
    this.#entriesLeft += entries.length * (this.#treesRead.has(hex) ? -1 : MAX_REPETITION);
    this.#treesRead.add(hex);
    if (this.#entriesLeft >= 0) return entries;
    throw failure(
      "limit",
      `Cannot list the tree ${hex}: the trees repeat each other into over ${FREE_ENTRIES} paths, ` +
        `and over ${MAX_REPETITION} times their own entries; name fewer paths or limit the depth`,
    );
  }

  /** Gives a subfolder, if the listing descends into it. As in Git, the last request decides. */
  #enter(
    outer: Folder,
    pathLength: number,
    pathspec: Pathspec | undefined,
    isSelected: boolean,
  ): Folder | undefined {
    const depth = outer.depth + 1;
    const { maxDepth } = this.#rules;
    const isAnchor = (request: Request): boolean =>
      !request.folderOnly && pathspec!.own.includes(request);
    const named = pathspec?.all.findLast(isAnchor)?.index ?? -1;
    const passing = pathspec?.all.findLast((request) => !isAnchor(request))?.index ?? -1;
    const anchor = named > (outer.anchor?.index ?? -1) ? { index: named, depth } : outer.anchor;
    const descends = maxDepth === Infinity || passing > (anchor?.index ?? -1) ||
      (anchor !== undefined && depth - anchor.depth < maxDepth);
    if (!descends) return undefined;
    return {
      prefixLength: pathLength + 1,
      depth,
      pathspec,
      isSelected,
      anchor,
    };
  }

  #account({ own, all }: Pathspec, pathLength: number, mode: number): void {
    for (const request of own) if (accepts(request, mode)) this.found.add(request);
    if (mode !== MODE_GITLINK) return;
    const path = decodeText(this.#path.subarray(0, pathLength));
    for (const request of all) {
      if (!own.includes(request)) this.submodules.set(request, path);
    }
  }
}
