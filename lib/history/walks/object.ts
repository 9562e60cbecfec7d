// Lists the trees and blobs of commits in Git's order: depth first, each where it is first met.
import { concatBytes, toHex } from "../../core/bytes.ts";
import { MissingObjectError } from "../../core/errors.ts";
import { IdSet } from "../../core/id_set.ts";
import { COSTLY_ITEMS_PER_STEP, inRanges, type Steps } from "../../core/steps.ts";
import { BLOB, type ObjectType, TAG, TREE } from "../../objects/object.ts";
import { tagChain } from "../../objects/tag.ts";
import { MODE_GITLINK, MODE_TREE, SLASH } from "../../objects/tree.ts";
import type { Query } from "../query/query.ts";
import { subtreesOf, Trees } from "../query/trees.ts";
import type { Tip } from "../revisions/ranges.ts";
import type { FoundObjects } from "./trees_kernel.ts";

/** An object, and the path or tag name under which it was found. */
export interface NamedObject {
  readonly id: Uint8Array;
  readonly type: ObjectType;
  readonly path: Uint8Array;
}

/** An object that waits its turn. A tree may have an earlier version whose content is all seen. */
interface Pending extends NamedObject {
  readonly before: Uint8Array | undefined;
  readonly depth: number;
}

const ROOT = new Uint8Array(0);
const SEPARATOR = Uint8Array.of(SLASH);

/** Lists the tags, trees and blobs of one walk, each only once. */
export class ObjectWalk {
  readonly #query: Query;
  readonly #trees: Trees;
  readonly #seen: IdSet;
  /** The last root tree whose content has all been seen. */
  #lastRoot: Uint8Array | undefined;
  /** Whether a missing object has been passed over, so that no tree is known to be all seen. */
  #hasGaps = false;

  constructor(query: Query) {
    this.#query = query;
    this.#trees = new Trees(query);
    this.#seen = new IdSet(query.repo.objects.idLength);
  }

  /** Yields the new objects that some tips name. Without `mustExist`, missing ones are passed over. */
  *ofTips(tips: readonly Tip[], mustExist = true): Generator<NamedObject> {
    for (const { id } of tips) yield* this.#ofTip(id, mustExist);
  }

  /** Yields the new objects of some commits' trees, with `mustExist` as for tips. */
  *ofCommits(listed: readonly number[], mustExist = true): Generator<NamedObject> {
    const { commits } = this.#query;
    for (const commit of listed) yield* this.#ofTree(commits.tree(commit), mustExist);
  }

  /** Throws if one of some commits has been lost, though the commit-graph lists it. */
  requireCommits(listed: readonly number[]): Steps<void> {
    const { commits } = this.#query;
    return inRanges(listed.length, (start, end) => {
      for (let nth = start; nth < end; nth++) {
        if (commits.position(listed[nth]) >= 0) this.#require(commits.id(listed[nth]));
      }
    }, COSTLY_ITEMS_PER_STEP);
  }

  /** Yields those objects of a search that are new. */
  *ofFound({ ids, types, paths, pathEnds }: FoundObjects): Generator<NamedObject> {
    const { idLength } = this.#seen;
    for (let nth = 0; nth < types.length; nth++) {
      if (!this.#isNew(ids, nth * idLength)) continue;
      yield {
        id: ids.subarray(nth * idLength, (nth + 1) * idLength),
        type: types[nth] as ObjectType,
        path: paths.subarray(nth === 0 ? 0 : pathEnds[nth - 1], pathEnds[nth]),
      };
    }
  }

  /** Marks trees that have been read, and blobs, as seen. Throws if a new blob is missing. */
  mark({ ids, types }: Pick<FoundObjects, "ids" | "types">): Steps<void> {
    const { idLength } = this.#seen;
    return inRanges(types.length, (start, end) => {
      for (let nth = start; nth < end; nth++) {
        const at = nth * idLength;
        if (this.#isNew(ids, at) && types[nth] === BLOB) this.#require(ids, at);
      }
    }, COSTLY_ITEMS_PER_STEP);
  }

  /** The number of objects that have been seen. */
  get seenCount(): number {
    return this.#seen.size;
  }

  /** Yields a tip's tags that are new, and the new objects of a tree or blob that it leads to. */
  *#ofTip(tip: Uint8Array, mustExist: boolean): Generator<NamedObject> {
    const { tags, id, type } = tagChain(this.#query.repo.objects, tip);
    for (const tag of tags) {
      if (this.#isNew(tag.id)) yield { id: tag.id, type: TAG, path: tag.name };
    }
    if (type === TREE) yield* this.#ofTree(id, mustExist);
    else if (type === BLOB && this.#isNew(id)) yield { id, type, path: ROOT };
  }

  /** Yields the new objects of a root tree. */
  *#ofTree(root: Uint8Array, mustExist: boolean): Generator<NamedObject> {
    const stack: Pending[] = [{
      id: root,
      type: TREE,
      path: ROOT,
      before: this.#lastRoot,
      depth: 0,
    }];
    while (stack.length > 0) {
      const object = stack.pop()!;
      if (!this.#isNew(object.id)) continue;
      try {
        if (object.type === TREE) this.#pushEntries(object, stack);
        else if (mustExist) this.#require(object.id);
      } catch (error) {
        if (mustExist || !(error instanceof MissingObjectError)) throw error;
        this.#hasGaps = true;
      }
      yield object;
    }
    this.#lastRoot = this.#hasGaps ? undefined : root;
  }

  /**
   * Pushes the unseen entries of a tree. Those that its earlier version has too have been seen, so
   * a comparison finds the rest.
   */
  #pushEntries({ id, path, before, depth }: Pending, stack: Pending[]): void {
    const entries: Pending[] = [];
    const folder = depth === 0 ? [] : [path, SEPARATOR];
    this.#trees.compare({ before, after: id }, depth, (diff) => {
      const { after } = diff;
      const isTree = after.mode === MODE_TREE;
      if (!diff.hasAfter || after.mode === MODE_GITLINK) return false;
      if (this.#seen.find(after.bytes, after.idAt) >= 0) return false;
      entries.push({
        id: after.bytes.slice(after.idAt, after.end),
        type: isTree ? TREE : BLOB,
        path: concatBytes([...folder, after.name()]),
        before: isTree ? subtreesOf(diff).before : undefined,
        depth: depth + 1,
      });
      return false;
    });
    while (entries.length > 0) stack.push(entries.pop()!);
  }

  #require(id: Uint8Array, at = 0): void {
    const { objects, objectDir } = this.#query.repo;
    if (!objects.has(id, at)) {
      throw new MissingObjectError(toHex(id, at, objects.idLength), objectDir);
    }
  }

  /** Marks an object as seen, and tells whether it was new. */
  #isNew(id: Uint8Array, at = 0): boolean {
    const known = this.#seen.size;
    return this.#seen.add(id, at) === known;
  }
}
