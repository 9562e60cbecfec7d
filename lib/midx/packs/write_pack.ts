// Writes the objects of some old packs into new ones.
import { IdSet } from "../../core/id_set.ts";
import type { Task } from "../../core/task.ts";
import { PackEntries } from "../../objects/pack/entries.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { SearchSettings } from "../../objects/pack/write/delta_search.ts";
import type { PackMembers } from "../../objects/pack/write/plan.ts";
import { writeMembers } from "../../objects/pack/write/writer.ts";
import { readSoundBitmaps } from "../bitmaps.ts";
import { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { packSettings } from "../settings.ts";
import type { Batch } from "./batch.ts";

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
  const { task, repo } = context;
  const total = packs.reduce((sum, pack) => sum + pack.index.count, 0);
  task.begin("Collecting objects", total);
  const sources = await openSources(packs, task);
  const ids = new IdSet(repo.objects.idLength, total);
  const sourceNumbers = new Uint32Array(total);
  const packPositions = new Uint32Array(total);
  for (const [sourceNumber, source] of sources.entries()) {
    for (let packPosition = 0; packPosition < source.pack.index.count; packPosition++) {
      if (task.tick()) await task.pause();
      const member = ids.size;
      if (ids.add(source.idOf(packPosition)) !== member) continue;
      sourceNumbers[member] = sourceNumber;
      packPositions[member] = packPosition;
    }
  }
  return await writePacks(
    context,
    {
      ids,
      sources,
      sourceNumbers: sourceNumbers.subarray(0, ids.size),
      packPositions: packPositions.subarray(0, ids.size),
    },
    isPromisor,
    { threads },
  );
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

  const ids = new IdSet(layer.ids.idLength, positions.length);
  const sourceNumbers = new Uint32Array(positions.length);
  const packPositions = new Uint32Array(positions.length);
  for (const position of positions) {
    if (task.tick()) await task.pause();
    const id = layer.ids.idAt(position);
    const member = ids.add(id);
    const listedSource = numbers.get(layer.packNames[layer.packAt(position)]);
    const source = listedSource ?? sources.findIndex(({ pack }) => pack.index.ids.find(id) >= 0);
    const { index } = sources[source].pack;
    const offset = listedSource === undefined
      ? index.offsetAt(index.ids.find(id))
      : layer.offsetAt(position);
    sourceNumbers[member] = source;
    packPositions[member] = sources[source].packPositionAt(offset, id);
  }
  return { ids, sources, sourceNumbers, packPositions };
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
