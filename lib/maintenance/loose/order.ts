// Orders loose objects for the search for deltas, so that the versions of one file are neighbors.
// Their paths come from the loose commits and trees.
import { extendNameHash } from "../../bitmap/format.ts";
import { decodeText, fromHex } from "../../core/bytes.ts";
import { MalformedError } from "../../core/errors.ts";
import type { IdSet } from "../../core/id_set.ts";
import type { Task } from "../../core/task.ts";
import { COMMIT, TREE } from "../../objects/object.ts";
import { TreeCursor } from "../../objects/tree.ts";
import { type LooseBatch, objectOf } from "./batch.ts";

const COMMIT_FIELDS = /^tree ([0-9a-f]+)\n.*?\ncommitter [^\n]*> (\d+)/s;

/** Sorts members by type, by path, from large to small, and then from new to old. */
export async function orderForDeltas(
  batch: LooseBatch,
  ids: IdSet,
  members: Uint32Array,
  task: Task,
): Promise<Uint32Array> {
  const { types, sizes } = batch;
  const paths = new PathFinder(batch, ids);
  task.begin("Ordering loose objects");
  for (const root of await listRoots(batch, ids, members, task)) await paths.walk(root, task);
  const { nameHashes, ranks } = paths;
  return members.toSorted((a, b) =>
    types[a] - types[b] || nameHashes[a] - nameHashes[b] || sizes[b] - sizes[a] ||
    ranks[a] - ranks[b]
  );
}

/** Lists the trees to start from: those of the commits, newest first, and then all others. */
async function listRoots(
  batch: LooseBatch,
  ids: IdSet,
  members: Uint32Array,
  task: Task,
): Promise<number[]> {
  const commits: { tree: number; date: number }[] = [];
  for (const member of members.filter((member) => batch.types[member] === COMMIT)) {
    const [, tree, date] = COMMIT_FIELDS.exec(decodeText(objectOf(batch, member).data)) ?? [];
    if (tree?.length === 2 * ids.idLength) {
      commits.push({ tree: ids.find(fromHex(tree)), date: Number(date) });
    }
    if (task.tick()) await task.pause();
  }
  const ofCommits = commits.sort((a, b) => b.date - a.date).map(({ tree }) => tree);
  return [...ofCommits, ...members].filter((member) => batch.types[member] === TREE);
}

/** Gives each member the path under which it is first met. */
class PathFinder {
  readonly nameHashes: Uint32Array;
  /** By member: when it was met, counting from 1, or 0. */
  readonly ranks: Uint32Array;
  readonly #cursor: TreeCursor;
  #met = 0;

  constructor(readonly batch: LooseBatch, readonly ids: IdSet) {
    this.nameHashes = new Uint32Array(ids.size);
    this.ranks = new Uint32Array(ids.size);
    this.#cursor = new TreeCursor(ids.idLength);
  }

  /** Meets the members below a tree, unless that has been met. */
  async walk(root: number, task: Task): Promise<void> {
    const pending: number[] = [];
    if (this.ranks[root] === 0) this.#meet(root, 0, pending);
    while (pending.length > 0) {
      try {
        this.#meetEntries(pending.pop()!, pending);
      } catch (error) {
        // A malformed tree is an object like any other. It only gives no names.
        if (!(error instanceof MalformedError)) throw error;
      }
      if (task.tick()) await task.pause();
    }
  }

  #meetEntries(tree: number, pending: number[]): void {
    const cursor = this.#cursor.reset(objectOf(this.batch, tree).data);
    const { bytes } = cursor;
    while (cursor.next()) {
      const member = this.ids.find(bytes, cursor.idAt);
      if (member < 0 || this.ranks[member] > 0) continue;
      const hash = extendNameHash(this.nameHashes[tree], bytes, cursor.nameStart, cursor.nameEnd);
      this.#meet(member, hash, pending);
    }
  }

  #meet(member: number, nameHash: number, pending: number[]): void {
    this.#met++;
    this.ranks[member] = this.#met;
    this.nameHashes[member] = nameHash;
    if (this.batch.types[member] === TREE) pending.push(member);
  }
}
