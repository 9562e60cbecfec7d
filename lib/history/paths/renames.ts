// Pairs deleted and added files that have the same content, making the choices of `git diff -M100%`.
import { equalBytes, toHex } from "../../core/bytes.ts";
import { SLASH, typeOfMode } from "../../objects/tree.ts";

/** How many identical files Git looks through for one that has the same name. */
const MAX_CANDIDATES = 100;

/** A file, symbolic link or submodule that was deleted or added. */
export interface RenameCandidate {
  /** Its path from the top of the repository. */
  readonly path: Uint8Array;
  readonly mode: number;
  readonly id: Uint8Array;
}

/**
 * Maps each added file that is an exact rename to the deleted file that it comes from. Both lists
 * must be in tree order, which is the order of their paths' bytes.
 *
 * The added files choose in turn, and no deleted file is chosen twice. Each takes an identical file
 * of its own name if there is one, and otherwise the first identical file. Empty files count too.
 */
export function findRenames<Deleted extends RenameCandidate, Added extends RenameCandidate>(
  deleted: readonly Deleted[],
  added: readonly Added[],
): Map<Added, Deleted> {
  const renames = new Map<Added, Deleted>();
  if (deleted.length === 0 || added.length === 0) return renames;
  // Each group has its first choice at the end, where taking it out is cheap.
  const lastFirst = gitSearchesBackward(deleted.length) ? deleted : deleted.toReversed();
  const groups = Map.groupBy(lastFirst, contentKey);
  for (const file of added) {
    const group = groups.get(contentKey(file));
    if (group === undefined || group.length === 0) continue;
    const [source] = group.splice(bestIndex(group, file), 1);
    renames.set(file, source);
  }
  return renames;
}

/** Returns what identical files share. The executable bit may change in a rename; the type not. */
function contentKey({ mode, id }: RenameCandidate): string {
  return `${typeOfMode(mode)} ${toHex(id)}`;
}

/** Returns the index in a group of the file that an added file takes. */
function bestIndex(group: readonly RenameCandidate[], file: RenameCandidate): number {
  const name = lastName(file.path);
  const start = Math.max(0, group.length - MAX_CANDIDATES);
  const index = group.slice(start).findLastIndex(({ path }) => equalBytes(lastName(path), name));
  return index < 0 ? group.length - 1 : start + index;
}

function lastName(path: Uint8Array): Uint8Array {
  return path.subarray(path.lastIndexOf(SLASH) + 1);
}

/**
 * Tells whether Git meets this many deleted files in reverse order. It does when the last of them
 * makes its hash table grow: at 205 files, at 3,277, and so on.
 */
function gitSearchesBackward(count: number): boolean {
  let size = 64;
  while (size < Math.floor(count * 5 / 4)) size *= 4;
  return count > Math.floor(size * 4 / 5);
}
