// Adds the commits that a write starts from to its selection.
import { parseId } from "../../core/arguments.ts";
import { toHex } from "../../core/bytes.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import {
  CorruptFileError,
  failedWith,
  failure,
  GitchunkError,
  MissingObjectError,
} from "../../core/errors.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { join } from "../../io/paths.ts";
import { COMMIT, hasId } from "../../objects/object.ts";
import { indexNameOf, type Pack } from "../../objects/pack/pack.ts";
import type { ObjectStore } from "../../objects/store.ts";
import { warnOfBroken } from "../../repository/refs/broken.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Selection } from "./selection.ts";

/**
 * Where a write starts: every packed commit, every ref, the commits with some full IDs (tags are
 * followed), or the commits in the packs with some `.idx` or `.pack` names or paths. Ancestors are
 * always added.
 */
export type StartingPoints =
  | "packs"
  | "reachable"
  | { readonly commits: readonly string[] }
  | { readonly packs: readonly string[] };

/** What adding starting points works with. */
export interface StartContext {
  readonly repo: LocalRepository;
  readonly objectDir: string;
  readonly selection: Selection;
  readonly task: Task;
}

/** Errors for which Git leaves a ref out, and goes on. */
const SKIPPED_REF_ERRORS: readonly Code[] = ["missing-object", "loose-object", "bad-object"];

/** Adds the starting points to a selection. */
export async function addStartingPoints(
  from: StartingPoints,
  context: StartContext,
): Promise<void> {
  const { selection } = context;
  const { objects } = context.repo;
  if (from === "reachable") return await addRefs(context);
  if (from !== "packs" && "commits" in from) return await addCommits(from.commits, context);
  const listPacks = () =>
    from === "packs"
      ? objects.packs.all().filter((pack) => hasUsableIndex(pack, context.repo))
      : from.packs.map((name) => findPack(objects, join(context.objectDir, "pack"), name));
  for (const rows of await selection.loader.loadPacks(listPacks)) {
    for (const row of rows) selection.add(row);
  }
}

/**
 * Adds the commits of the old graph. Git adds only the top layer's, and fails if one is pruned; we
 * also keep what remains of the lower layers.
 */
export async function addOldCommits({ selection, task }: StartContext): Promise<void> {
  const { table, old } = selection;
  task.begin("Collecting known commits", old.count);
  for (const layer of old.layers.toReversed()) {
    const isTop = layer === old.layers.at(-1);
    for (let position = 0; position < layer.count; position++) {
      const id = layer.ids.idAt(position);
      if (isTop || table.store.typeOf(id) === COMMIT) selection.add(table.rowOf(id));
      if (task.tick()) await task.pause();
    }
  }
}

/** Adds the commits that the refs lead to. A ref to a missing or damaged object gets a warning. */
async function addRefs({ repo, selection, task }: StartContext): Promise<void> {
  const targets = await selection.loader.alongside(() => task.run(refTargets(repo)));
  task.begin("Reading refs", targets.size);
  const ids = targets.ids.subarray(0, targets.size * targets.idLength);
  const isExtending = selection.use === "extend";
  const oldPositions = isExtending ? selection.old.findEach(ids, targets.idLength) : undefined;

  const faults = new Map<number, string>();
  for (let i = 0; i < targets.size; i++) {
    if (task.tick()) await task.pause();
    if (oldPositions !== undefined && oldPositions[i] >= 0) continue;
    try {
      const row = loadedRow(selection, ids, i * targets.idLength) ??
        await commitRow(targets.idAt(i), selection);
      if (row !== undefined) selection.add(row);
    } catch (error) {
      if (!(error instanceof GitchunkError && hasCode(error, ...SKIPPED_REF_ERRORS))) throw error;
      faults.set(i, error.message);
    }
  }
  if (faults.size > 0) await task.run(warnOfLeftOut(repo, targets, faults));
}

/** Collects the objects that the refs name, or for a tag what it is recorded to peel to. */
export function* refTargets({ refs, objects, warn }: LocalRepository): Steps<IdSet> {
  const targets = new IdSet(objects.idLength);
  yield* refs.scan("refs/", (ref) => targets.add(ref.peeled ?? ref.id), warnOfBroken(warn));
  return targets;
}

/**
 * Warns of each ref whose target has a fault. `faults` has the messages, by the targets' numbers.
 * No names were kept, so the refs are read again.
 */
function* warnOfLeftOut(
  { refs, warn }: LocalRepository,
  targets: IdSet,
  faults: ReadonlyMap<number, string>,
): Steps<void> {
  const unnamed = new Map(faults);
  yield* refs.scan("refs/", (ref) => {
    const target = targets.find(ref.peeled ?? ref.id);
    if (faults.has(target)) warn(`${faults.get(target)}; leaving out ${ref.name}`);
    unnamed.delete(target);
  });
  for (const fault of unnamed.values()) warn(`${fault}; leaving out a ref that has since changed`);
}

/** Adds the commits that some IDs name or tag. Other objects are passed over. */
async function addCommits(ids: readonly string[], context: StartContext): Promise<void> {
  const { repo, selection, task } = context;
  task.begin("Reading starting commits", ids.length);
  for (const id of ids) {
    if (task.tick()) await task.pause();
    const start = parseId(id, repo.hash);
    const row = loadedRow(selection, start) ?? await commitRow(start, selection);
    if (row === undefined) continue;
    // Nothing ties a loose file to its name but the hash, which Git checks for these commits.
    const commit = selection.table.ids.idAt(row);
    const { objects } = repo;
    if (objects.packs.find(commit, 0) === undefined) await confirmHash(objects, commit);
    // Git takes these commits' dates from the old graph, which shows for dates beyond 34 bits.
    selection.add(row, selection.use === "extend" ? "extend" : "copy");
  }
}

/** The row of a commit that has been read from its object, and so is known to exist. */
function loadedRow(selection: Selection, id: Uint8Array, at = 0): number | undefined {
  const row = selection.table.ids.find(id, at);
  return row >= 0 && selection.table.isLoaded(row) && selection.oldPositionOf(row) < 0
    ? row
    : undefined;
}

/** The row of the commit that an object is or tags, if it leads to one. */
async function commitRow(start: Uint8Array, selection: Selection): Promise<number | undefined> {
  const { table, loader } = selection;
  const { store } = table;
  const { id, type } = await loader.peel(start);
  if (type === undefined) throw new MissingObjectError(toHex(id), store.directories[0]);
  if (type === COMMIT) return table.rowOf(id);
  // A commit whose type bits are damaged would otherwise be left out without a word.
  await confirmHash(store, id);
}

/** Throws unless an object's content hashes to its ID. One that is too large to read passes. */
async function confirmHash(store: ObjectStore, id: Uint8Array): Promise<void> {
  try {
    if (await hasId(store.read(id), id, store.hash)) return;
  } catch (error) {
    if (failedWith(error, "limit")) return;
    throw error;
  }
  const object = `object ${toHex(id)} in "${store.directories[0]}"`;
  throw failure("object-hash", `Cannot read ${object}: its content has another hash`);
}

/**
 * Tells whether a pack's index opens, and warns if not. Git goes on without such a pack; if it
 * holds an ancestor, the walk fails there.
 */
function hasUsableIndex(pack: Pack, { warn }: LocalRepository): boolean {
  try {
    pack.openIndex();
    return true;
  } catch (error) {
    if (!(error instanceof CorruptFileError)) throw error;
    warn(`${error.message}; leaving its pack out`);
    return false;
  }
}

/** Finds the pack of a folder that a caller has named, or throws. */
function findPack(store: ObjectStore, directory: string, name: string): Pack {
  const path = join(directory, indexNameOf(name, directory));
  const pack = store.packs.all().find((pack) => pack.pathOf(".idx") === path);
  if (pack !== undefined) return pack;
  const reason = `expected the name of a .pack or .idx file, with both in "${directory}"`;
  throw failure("unknown-pack", `Cannot find pack "${name}": ${reason}`);
}
