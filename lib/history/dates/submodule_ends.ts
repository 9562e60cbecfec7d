// Finds where a range of the superproject stops the history of a submodule.
import { decodeText, toHex } from "../../core/bytes.ts";
import { COMMIT } from "../../objects/object.ts";
import { MODE_GITLINK } from "../../objects/tree.ts";
import type { Query } from "../query/query.ts";
import { Trees } from "../query/trees.ts";
import { findMergeBases } from "../walks/merge_base.ts";
import type { Range } from "./bounds.ts";
import { EntryFinder } from "./entry_finder.ts";
import type { Submodule } from "./submodules.ts";

/**
 * Returns the commits that a range's excluded ends record for the submodule at a path. A submodule
 * often lacks a commit that only another branch records. The merge bases then stand in for the ends.
 */
export async function findSubmoduleEnds(
  query: Query,
  { tip, excluded }: Range,
  submodule: Submodule,
  path: Uint8Array,
): Promise<Uint8Array[]> {
  const isThere = (id: Uint8Array): boolean => submodule.call.repo.objects.typeOf(id) === COMMIT;
  const ends = recordedCommits(query, excluded, path);
  const missing = ends.find((id) => !isThere(id));
  if (missing === undefined) return ends;

  query.repo.warn(
    `The submodule "${decodeText(submodule.path)}" lacks the commit ${toHex(missing)}, so the ` +
      'range may take in too much of its history; run "git fetch" in it',
  );
  const { bases } = await findMergeBases(query.commits, tip, excluded, query.task);
  return [...ends, ...recordedCommits(query, bases, path)].filter(isThere);
}

/** Returns the IDs that some commits record for a submodule at a path. */
function recordedCommits(query: Query, commits: readonly number[], path: Uint8Array): Uint8Array[] {
  const trees = new Trees(query);
  return commits.flatMap((commit) => {
    const entry = new EntryFinder(trees, query.commits.tree(commit)).find(path);
    return entry?.mode === MODE_GITLINK ? [entry.id] : [];
  });
}
