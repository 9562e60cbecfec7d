// Writes the objects of some old packs into new ones.
import type { IdSet } from "../../core/id_set.ts";
import { inRanges } from "../../core/steps.ts";
import type { Task } from "../../core/task.ts";
import { PackEntries } from "../../objects/pack/entries.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { SearchSettings } from "../../objects/pack/write/delta_search.ts";
import { collectMembers, type PackMembers } from "../../objects/pack/write/members.ts";
import { writeMembers } from "../../objects/pack/write/writer.ts";
import { readSoundBitmaps } from "../bitmaps.ts";
import { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { packSettings } from "../settings.ts";
import type { Batch } from "./batch.ts";

/** Looking up this many objects takes about a millisecond. */
const LOOKUPS_PER_STEP = 2048;

/** Writes and installs the objects that a layer assigns to a batch. Returns the `.idx` names. */
export async function writeBatch(
  context: MidxContext,
  layer: MidxLayer,
  batch: Batch,
  threads?: number,
): Promise<string[]> {
  const members = await listMembers(context, layer, batch);
  const nameHashOf = await findNameHashes(context, layer, members.ids);
  return await writePacks(context, members, batch.isPromisor, { nameHashOf, threads });
}

/** Writes and installs every object of some packs of one kind. Returns the `.idx` names. */
export async function writeUnion(
  context: MidxContext,
  { packs, isPromisor }: Omit<Batch, "positions">,
  threads?: number,
): Promise<string[]> {
  const { task } = context;
  const sources = await openSources(packs, task);
  const isWanted = sources.map(({ pack }) => new Uint8Array(pack.index.count).fill(1));
  const total = packs.reduce((sum, pack) => sum + pack.index.count, 0);
  task.begin("Collecting objects", total);
  const members = await collectMembers(sources, isWanted, total, task);
  return await writePacks(context, members, isPromisor, { threads });
}

function writePacks(
  { repo: { config, hash, sharing }, paths: { packDir }, task }: MidxContext,
  members: PackMembers,
  isPromisor: boolean,
  search: Pick<SearchSettings, "nameHashOf" | "threads">,
): Promise<string[]> {
  const settings = packSettings(config);
  const target = { packDir, hash, sharing, format: settings, isPromisor, task };
  return writeMembers(members, target, { ...settings, ...search });
}

/** Opens old packs, the newest first, as Git lays history out. */
async function openSources(packs: readonly Pack[], task: Task): Promise<PackEntries[]> {
  const sources: PackEntries[] = [];
  for (const pack of packs.toSorted((a, b) => b.mtime - a.mtime)) {
    sources.push(await PackEntries.open(pack, task));
  }
  return sources;
}

/** Finds the entry in an old pack from which each object of a batch is copied. */
async function listMembers(
  { task }: MidxContext,
  layer: MidxLayer,
  { packs, positions }: Batch,
): Promise<PackMembers> {
  task.begin("Collecting objects", positions.length);
  const sources = await openSources(packs, task);
  const numbers = new Map(sources.map(({ pack }, number) => [pack.name, number]));
  const isWanted = sources.map(({ pack }) => new Uint8Array(pack.index.count));
  const sourceOfPack = layer.packNames.map((name) => numbers.get(name));

  function want(position: number): void {
    const id = layer.ids.idAt(position);
    const listed = sourceOfPack[layer.packAt(position)];
    if (listed !== undefined) {
      isWanted[listed][sources[listed].positionAt(layer.offsetAt(position), id)] = 1;
      return;
    }
    const source = sources.findIndex(({ pack }) => pack.index.ids.find(id) >= 0);
    isWanted[source][sources[source].pack.index.ids.find(id)] = 1;
  }

  await task.run(inRanges(positions.length, (start, end) => {
    for (let i = start; i < end; i++) want(positions[i]);
  }, LOOKUPS_PER_STEP));
  return await collectMembers(sources, isWanted, positions.length, task);
}

/**
 * Returns a lookup of the objects' name hashes, if the layer has a bitmap. They bring the versions
 * of one file together in the search for deltas.
 */
async function findNameHashes(
  { repo, task }: MidxContext,
  layer: MidxLayer,
  ids: IdSet,
): Promise<((member: number) => number) | undefined> {
  const [bitmap] = await readSoundBitmaps(repo, new MidxChain([layer]), task);
  if (bitmap === undefined) return undefined;
  const sections = bitmap.sections(layer.count);
  return (member) => bitmap.nameHashAt(sections, layer.ids.find(ids.idAt(member)));
}
