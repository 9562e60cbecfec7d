// Finds out whether the objects of a damaged pack exist elsewhere, by reading the other copies.
import { toHex } from "../../core/bytes.ts";
import { FileSource } from "../../io/file_source.ts";
import { realPathOf, statOf } from "../../io/files.ts";
import { dirname, join } from "../../io/paths.ts";
import { hasMarker } from "../../midx/pack_folder.ts";
import { loosePath, readLoose } from "../../objects/loose.ts";
import { hasIdSync } from "../../objects/object_id.ts";
import { PackIndex } from "../../objects/pack/index.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { unlessDamaged } from "../faults.ts";
import type { CheckContext } from "./context.ts";

/** Says which of a pack's objects have intact copies elsewhere. */
export interface CopyCount {
  /** The number of objects in the pack. */
  readonly total: number;
  /** The number that have no intact copy. */
  readonly lost: number;
  /**
   * The number whose copies may go without notice: in an alternate, or a cruft or promisor pack.
   */
  readonly atRisk: number;
}

/** Tells whether a pack holds an intact copy of an object. */
export function holdsIntact({ repo }: CheckContext, pack: Pack, id: Uint8Array): boolean {
  const position = pack.index.ids.find(id);
  if (position < 0) return false;
  const object = unlessDamaged(() => repo.objects.unpacker.unpackChecked(pack, position));
  return object !== undefined && hasIdSync(object, id, repo.hash);
}

/** Tells whether an object directory holds an intact loose copy of an object. */
function holdsLoose({ repo }: CheckContext, objectDir: string, id: Uint8Array): boolean {
  const object = unlessDamaged(() => readLoose(loosePath(objectDir, toHex(id))));
  return object !== undefined && hasIdSync(object, id, repo.hash);
}

/** Tells whether a pack is one that a repack has not yet given its name. */
export function isTemporary({ name }: Pack): boolean {
  return name.startsWith(".tmp-");
}

/** Counts the copies of the objects that the index of the pack at `stem` lists. */
export async function countCopies(
  context: CheckContext,
  stem: string,
  sound: readonly Pack[],
): Promise<CopyCount> {
  const { repo, task } = context;
  const home = dirname(dirname(stem));
  // An alternate's owner, and its other borrowers, cannot see our objects.
  const directories = home === repo.objectDir ? repo.objects.directories : [home];

  const isPromisor = statOf(`${stem}.promisor`) !== undefined;
  const self = realPathOf(`${stem}.pack`);
  const others = sound.filter((pack) =>
    directories.includes(dirname(pack.directory)) && realPathOf(pack.pathOf(".pack")) !== self &&
    // Outside a promisor pack, an object no longer excuses those that the clone left out.
    (!isPromisor || hasMarker(pack, ".promisor"))
  );

  // Copies in the lasting packs stay. Those in the passing ones may go without notice.
  const lasting = new Set(
    others.filter((pack) =>
      pack.directory === join(home, "pack") && !isTemporary(pack) && !hasMarker(pack, ".mtimes") &&
      hasMarker(pack, ".promisor") === isPromisor
    ),
  );
  const passing = others.filter((pack) => !lasting.has(pack));

  function isIn(packs: Iterable<Pack>, folders: readonly string[], id: Uint8Array): boolean {
    for (const pack of packs) if (holdsIntact(context, pack, id)) return true;
    return !isPromisor &&
      folders.some((folder) => holdsLoose(context, folder, id));
  }

  using source = new FileSource(`${stem}.idx`);
  const { ids, count } = new PackIndex(source, repo.hash);
  const copies = { total: count, lost: 0, atRisk: 0 };
  for (let position = 0; position < count; position++) {
    const id = ids.idAt(position);
    if (task.tick(0)) await task.pause();
    if (isIn(lasting, [home], id)) continue;
    if (isIn(passing, directories.slice(1), id)) copies.atRisk++;
    else copies.lost++;
  }
  return copies;
}
