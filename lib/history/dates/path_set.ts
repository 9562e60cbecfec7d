// The paths that a walk carries from commit to commit, shaped like the trees that hold them.
import { FilterKey } from "../../commit-graph/filters/bloom.ts";
import { equalBytes } from "../../core/bytes.ts";
import { COSTLY_ITEMS_PER_STEP, forEachInSteps, type Steps } from "../../core/steps.ts";
import { SLASH } from "../../objects/tree.ts";
import { byName, MAX_KEY_DEPTH, type PathNode } from "../paths/path_tree.ts";

/** One name in a set. It is `selected` if it has origins. */
export interface CarriedPath extends PathNode<CarriedPath> {
  /** The whole path, as it is in the commit where the set is. */
  readonly path: Uint8Array;
  /** The indexes of the requested paths that it stands for. Renames can bring several together. */
  origins: readonly number[];
  selected: boolean;
  children: PathSet;
}

/** The names at the top of a set, sorted by {@linkcode byName}. */
export type PathSet = CarriedPath[];

/** A path, and the indexes of the requested paths that it stands for. */
export type Member = Pick<CarriedPath, "path" | "origins">;

/** The origins of a folder that only leads to the set's paths. */
export const NO_ORIGINS: readonly number[] = [];

/** Makes a node. All nodes come from this one literal, which keeps the loops over them fast. */
export function carriedPath(
  { name, path, key }: Pick<CarriedPath, "name" | "path" | "key">,
  origins: readonly number[],
): CarriedPath {
  return { name, path, key, origins, selected: origins.length > 0, children: [] };
}

/** Makes a set of paths. Those in one folder must be next to each other, as in tree order. */
export function* pathSetOf(members: readonly Member[]): Steps<PathSet> {
  const roots: PathSet = [];
  const folders = [roots];
  // The nodes on the way to the last path.
  const trail: CarriedPath[] = [];
  yield* forEachInSteps(members, ({ path, origins }) => {
    while (trail.length > 0 && !isInside(path, trail.at(-1)!.path)) trail.pop();
    while (trail.at(-1)?.path.length !== path.length) {
      const folder = trail.at(-1);
      const start = folder === undefined ? 0 : folder.path.length + 1;
      const slash = path.indexOf(SLASH, start);
      const own = slash < 0 ? path : path.subarray(0, slash);
      const key = trail.length < MAX_KEY_DEPTH ? new FilterKey(own) : undefined;
      const name = own.subarray(start);
      const node = carriedPath({ name, path: own, key }, slash < 0 ? origins : NO_ORIGINS);
      if (folder?.children.length === 0) folders.push(folder.children);
      (folder?.children ?? roots).push(node);
      trail.push(node);
    }
  });
  yield* forEachInSteps(folders, (nodes) => nodes.sort(byName));
  return roots;
}

/** Tells whether a path lies below a folder. */
export function isInside(path: Uint8Array, folder: Uint8Array): boolean {
  return path[folder.length] === SLASH && equalBytes(path.subarray(0, folder.length), folder);
}

/** Visits the paths of a set, each folder before what is in it. */
export function* forEachMember(set: PathSet, visit: (member: Member) => void): Steps<void> {
  const stack = set.toReversed();
  for (let count = 1; stack.length > 0; count++) {
    const node = stack.pop()!;
    if (node.selected) visit(node);
    for (let i = node.children.length - 1; i >= 0; i--) stack.push(node.children[i]);
    if (count % COSTLY_ITEMS_PER_STEP === 0) yield;
  }
}

/** Removes the nodes that are not selected and lead to nothing. */
export function dropEmpty(nodes: PathSet): void {
  let kept = 0;
  for (const node of nodes) {
    if (!node.selected && node.children.length === 0) continue;
    nodes[kept] = node;
    kept++;
  }
  nodes.length = kept;
}

/** Joins two sets. It reuses their nodes, so neither may be used afterward. */
export function unite(a: PathSet, b: PathSet): PathSet {
  const twins: [CarriedPath, CarriedPath][] = [];
  const united = uniteFolder(a, b, twins);
  for (const [kept, other] of twins) {
    if (other.selected) kept.origins = kept.origins.concat(other.origins);
    kept.selected ||= other.selected;
    kept.children = uniteFolder(kept.children, other.children, twins);
  }
  return united;
}

/** Joins two lists of names. Of a name that both have it keeps one node, and adds both to `twins`. */
function uniteFolder(a: PathSet, b: PathSet, twins: [CarriedPath, CarriedPath][]): PathSet {
  const united: PathSet = [];
  let i = 0;
  let j = 0;
  while (i < a.length && j < b.length) {
    const order = byName(a[i], b[j]);
    if (order === 0) twins.push([a[i], b[j]]);
    united.push(order <= 0 ? a[i] : b[j]);
    if (order <= 0) i++;
    if (order >= 0) j++;
  }
  return united.concat(a.slice(i), b.slice(j));
}
