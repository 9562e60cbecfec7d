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
export async function gatherPacks(
  context: MidxContext,
  layer: MidxLayer,
  batch: Batch,
): Promise<string> {
  const { repo: { config, hash, sharing }, paths, task } = context;
  const settings = packSettings(config);
  const members = await listMembers(context, layer, batch);
  const count = batch.positions.length;
  const plan = await PackPlan.of(members, settings.depth, task);
  const nameHashOf = await findNameHashes(context, layer, members.ids);
  const deltas = new DeltaSearch(plan, { ...settings, nameHashOf });
  await deltas.run(task);

  using held = new DisposableStack();
  /** By ending, in the order of installing: a pack exists for readers once its index does. */
  const files = new Map<string, StagedFile>();
  function stage(kind: string, pieces: readonly Uint8Array[] = []): StagedFile {
    const mode = { mode: kind === "promisor" ? 0o666 : 0o444, sharing };
    const file = held.use(StagedFile.temporary(paths.packDir, `tmp_${kind}_`, mode));
    for (const piece of pieces) file.write(piece);
    files.set(kind, file);
    return file;
  }
  const content = await new PackWriter(plan, deltas, { ...settings, hash }, stage("pack")).write(
    task,
  );
  const { checksum, offsets } = content;
  if (batch.isPromisor) stage("promisor");
  if (settings.reverseIndex) {
    const reverse = encodeReverseIndex(orderByKey(offsets), { checksum, count, hash });
    stage("rev", await withTrailer([reverse], hash));
  }
  stage("idx", await withTrailer(encodePackIndex(content), hash));
  for (const file of files.values()) file.seal();
  await task.pause();
  install(files, join(paths.packDir, `pack-${checksum}`));
  return `pack-${checksum}.idx`;
}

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
    numbers.set(pack.name, sources.push(await PackEntries.open(pack, task)) - 1);
  }
  const ids = new IdSet(layer.ids.idLength, positions.length);
  const sourceNumbers = new Uint32Array(positions.length);
  const ranks = new Uint32Array(positions.length);
  for (const position of positions) {
    if (task.tick()) await task.pause();
    const id = layer.ids.idAt(position);
    const member = ids.add(id);
    const winner = numbers.get(layer.packNames[layer.packAt(position)]);
    const source = winner ?? sources.findIndex(({ pack }) => pack.index.ids.find(id) >= 0);
    const { index } = sources[source].pack;
    const offset = winner === undefined
      ? index.offsetAt(index.ids.find(id))
      : layer.offsetAt(position);
    sourceNumbers[member] = source;
    ranks[member] = sources[source].rankAt(offset, id);
  }
  return { ids, sources, sourceNumbers, ranks };
}

/** A bitmap knows the objects' paths, which bring the versions of one file together. */
async function findNameHashes(
  { repo, task }: MidxContext,
  layer: MidxLayer,
  ids: IdSet,
): Promise<((member: number) => number) | undefined> {
  const [bitmap] = await readSoundBitmaps(repo, new MidxChain([layer]), task);
  const sections = bitmap?.sections(layer.count);
  return bitmap && ((member) => bitmap.nameHashAt(sections, layer.ids.find(ids.idAt(member))));
}
