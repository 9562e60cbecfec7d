// Numbers the objects of a new pack in the order of their old entries. Most later steps go in that
// order, and so run through their columns from start to end.
import { IdSet } from "../../../core/id_set.ts";
import type { Task } from "../../../core/task.ts";
import type { PackEntries } from "../entries.ts";

/** The objects of a new pack, and the entries that they come from. */
export interface PackMembers {
  readonly ids: IdSet;
  /** The old packs, in the order that their objects are to be stored. */
  readonly sources: readonly PackEntries[];
  /** By member: the index of its old pack in `sources`. */
  readonly sourceNumbers: Uint32Array;
  /** By member: its pack position in that pack. */
  readonly packPositions: Uint32Array;
}

/**
 * Lists the wanted entries of some packs, and of each object only the first. `isWanted` has a column
 * for each pack, by position in its index. At most `capacity` entries are wanted.
 */
export async function collectMembers(
  sources: readonly PackEntries[],
  isWanted: readonly Uint8Array[],
  capacity: number,
  task: Task,
): Promise<PackMembers> {
  const ids = new IdSet(sources[0].pack.index.idLength, capacity);
  const sourceNumbers = new Uint32Array(capacity);
  const packPositions = new Uint32Array(capacity);
  for (const [sourceNumber, source] of sources.entries()) {
    const wanted = isWanted[sourceNumber];
    for (let packPosition = 0; packPosition < wanted.length; packPosition++) {
      if (!wanted[source.positionOf(packPosition)]) continue;
      if (task.tick()) await task.pause();
      const member = ids.size;
      if (ids.add(source.idOf(packPosition)) !== member) continue;
      sourceNumbers[member] = sourceNumber;
      packPositions[member] = packPosition;
    }
  }
  return {
    ids,
    sources,
    sourceNumbers: sourceNumbers.subarray(0, ids.size),
    packPositions: packPositions.subarray(0, ids.size),
  };
}
