// Writes the objects that a layer assigns to some packs into a new pack.
import { IdSet } from "../../core/id_set.ts";
import { orderByKey } from "../../core/sort.ts";
import { removeFile, statOf } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { StagedFile } from "../../io/staged_file.ts";
import { withTrailer } from "../../io/trailer.ts";
import { PackEntries } from "../../objects/pack/entries.ts";
import { encodeReverseIndex } from "../../objects/pack/reverse_index.ts";
import { DeltaSearch } from "../../objects/pack/write/delta_search.ts";
import { encodePackIndex } from "../../objects/pack/write/index_writer.ts";
import { type PackMembers, PackPlan } from "../../objects/pack/write/plan.ts";
import { PackWriter } from "../../objects/pack/write/writer.ts";
import { readSoundBitmaps } from "../bitmaps.ts";
import { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import type { MidxLayer } from "../layer.ts";
import { packSettings } from "../settings.ts";
import type { Batch } from "./batch.ts";

/** Writes and installs the pack, and returns its `.idx` name. */
export async function writePack(
  context: MidxContext,
  layer: MidxLayer,
  batch: Batch,
): Promise<string> {
  const { repo, paths, task } = context;
  const { config, hash, sharing } = repo;
  const settings = packSettings(config);
  const members = await listMembers(context, layer, batch);
  const count = batch.positions.length;
  const plan = await PackPlan.of(members, settings.depth, task);
  const nameHashOf = await findNameHashes(context, layer, members.ids);
  const deltas = new DeltaSearch(plan, { ...settings, nameHashOf });
  await deltas.run(task);

  using held = new DisposableStack();
  // The files by ending, in the order of installing. A pack exists for readers once its index does.
  const files = new Map<string, StagedFile>();
  function stage(kind: string, pieces: readonly Uint8Array[] = []): StagedFile {
    const mode = { mode: kind === "promisor" ? 0o666 : 0o444, sharing };
    const file = held.use(StagedFile.temporary(paths.packDir, `tmp_${kind}_`, mode));
    for (const piece of pieces) file.write(piece);
    files.set(kind, file);
    return file;
  }

  const writer = new PackWriter(plan, deltas, { ...settings, hash }, stage("pack"));
  const content = await writer.write(task);
  const { checksum, offsets } = content;
  if (batch.isPromisor) stage("promisor");
  if (settings.reverseIndex) {
    const positions = await task.run(orderByKey(offsets));
    const reverse = encodeReverseIndex(positions, { checksum, count, hash });
    stage("rev", await withTrailer([reverse], hash));
  }
  stage("idx", await withTrailer(encodePackIndex(content), hash));

  for (const file of files.values()) file.seal();
  await task.pause();
  install(files, join(paths.packDir, `pack-${checksum}`));
  return `pack-${checksum}.idx`;
}

/** Renames the staged files into place. If that fails, removes what there is of a new pack. */
function install(files: ReadonlyMap<string, StagedFile>, stem: string): void {
  const isNew = statOf(`${stem}.pack`) === undefined;
  try {
    for (const [kind, file] of files) file.commit(`${stem}.${kind}`);
  } catch (error) {
    // Without its index a pack is invisible, and would take up room for ever.
    if (isNew && statOf(`${stem}.idx`) === undefined) {
      for (const kind of files.keys()) removeFile(`${stem}.${kind}`);
    }
    throw error;
  }
}

/** Finds the entry in an old pack from which each object of a batch is copied. */
async function listMembers(
  { task }: MidxContext,
  layer: MidxLayer,
  { packs, positions }: Batch,
): Promise<PackMembers> {
  const sources: PackEntries[] = [];
  const numbers = new Map<string, number>();
  task.begin("Collecting objects", positions.length);
  // Newest first, as Git lays history out.
  for (const pack of packs.toSorted((a, b) => b.mtime - a.mtime)) {
    numbers.set(pack.name, sources.length);
    sources.push(await PackEntries.open(pack, task));
  }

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
