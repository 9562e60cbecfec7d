// Lists the paths of a commit that `last-modified` reports on.
import { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { decodeText, toHex } from "../../core/bytes.ts";
import { withRoom } from "../../core/columns.ts";
import { failure } from "../../core/errors.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import type { TreeEntry, Trees } from "../query/trees.ts";
import { byName, findByName, MAX_KEY_DEPTH, type PathNode } from "./path_tree.ts";
import { accepts, type PathRequest, type Pathspec } from "./pathspec.ts";

/** How many entries a listing may read from repeated trees in any case. */
const FREE_ENTRIES = 100_000;
/** How many more it may read for each entry of a tree that it reads for the first time. */
const MAX_REPETITION = 100;

/** A name in a commit's tree that is reported on, or leads to one that is. */
export interface ListedPath extends PathNode<ListedPath> {
  /** Its index in {@linkcode PathListing.paths}, or -1 if it is not reported on. */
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
  /** The nodes of the entries that have been listed. */
  readonly nodes: ListedPath[];
}

/** Makes a node. All nodes come from this one literal, which keeps the loops over them fast. */
export function listedPath(
  { name, key, index }: Pick<ListedPath, "name" | "key" | "index">,
  selected: boolean,
  children: ListedPath[],
): ListedPath {
  return { name, key, index, selected, children };
}

/** The paths of one tree that are asked for. */
export class PathListing {
  /** The paths to report on, from the top of the repository and in tree order. */
  readonly paths: Uint8Array[] = [];
  /** The same paths as a tree of names. */
  readonly roots: ListedPath[];
  /** The requests that name something in the tree. */
  readonly found = new Set<PathRequest>();
  /** The submodule that each request leads into, if it does. */
  readonly submodules = new Map<PathRequest, string>();
  readonly #trees: Trees;
  readonly #rules: ListingRules;
  readonly #treesRead = new Set<string>();
  #entriesLeft = FREE_ENTRIES;
  /** A buffer that starts with the path of the entry that is being listed. */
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

  /** Lists a tree depth first. It keeps its own stack, as trees may nest deeper than calls can. */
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
      // Drop a folder that leads to nothing. Its node is the last one of the folder above.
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
    if (pathspec !== undefined) this.#recordMatches(pathspec, length, mode);

    const isSelected = folder.isSelected || pathspec!.selects(mode);
    if (!isSelected && mode !== MODE_TREE) return undefined;
    const inner = mode === MODE_TREE
      ? this.#enter(folder, length, pathspec, isSelected)
      : undefined;

    const selected = inner === undefined || this.#rules.showTrees;
    const hasKey = folder.depth < MAX_KEY_DEPTH;
    const path = selected || hasKey ? this.#path.slice(0, length) : undefined;
    const index = selected ? this.paths.length : -1;
    if (selected) this.paths.push(path!);
    const key = hasKey ? new FilterKey(path!) : undefined;
    const node = listedPath({ name, key, index }, selected, []);
    nodes.push(node);
    return inner && this.#visit(id, inner, node.children);
  }

  /** Reads the entries of a tree, and throws if the trees repeat each other beyond the limit. */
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

  /**
   * Returns a subfolder if the listing descends into it. As in Git, the last request that concerns
   * the folder decides.
   */
  #enter(
    outer: Folder,
    pathLength: number,
    pathspec: Pathspec | undefined,
    isSelected: boolean,
  ): Folder | undefined {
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
    return { prefixLength: pathLength + 1, depth, pathspec, isSelected, anchor };
  }

  /** Records the requests that an entry satisfies, and those that lead into it as a submodule. */
  #recordMatches({ own, all }: Pathspec, pathLength: number, mode: number): void {
    for (const request of own) if (accepts(request, mode)) this.found.add(request);
    if (mode !== MODE_GITLINK) return;
    const path = decodeText(this.#path.subarray(0, pathLength));
    for (const request of all) {
      if (!own.includes(request)) this.submodules.set(request, path);
    }
  }
}
