// Works out all that a path index holds: every path of a commit, with its two answers.
import { decodeText, toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import { forEachInSteps, mapInSteps, type Steps } from "../../core/steps.ts";
import { type Answer, authorshipOf } from "../../history/dates/answers.ts";
import { EntryFinder } from "../../history/dates/entry_finder.ts";
import type { ChangeRules } from "../../history/dates/options.ts";
import { findDates } from "../../history/dates/with_index.ts";
import { PathListing } from "../../history/paths/listing.ts";
import type { Query } from "../../history/query/query.ts";
import { type TreeEntry, Trees } from "../../history/query/trees.ts";
import { SLASH } from "../../objects/tree.ts";
import { compareEntryNames, type StoredCommit } from "../lookup.ts";
import type { PathIndex } from "../reader.ts";

/** One answer for a path. */
export interface DatedCommit extends StoredCommit {
  /** Whether a shallow clone could only guess it. */
  readonly isUncertain: boolean;
}

/** A file or a folder, with its answers. */
export interface DatedPath extends TreeEntry {
  readonly path: Uint8Array;
  readonly lastChange: DatedCommit;
  readonly creation: DatedCommit;
  /** What is in it, sorted by name. */
  readonly children: DatedPath[];
}

/** Finds the answers for every path of a commit, and returns the paths at the top of its tree. */
export async function datePaths(
  query: Query,
  tip: number,
  rules: ChangeRules,
  old?: PathIndex,
): Promise<DatedPath[]> {
  const { commits, task } = query;
  const trees = new Trees(query);
  const tree = commits.tree(tip);
  const everything = { maxDepth: Infinity, showTrees: true };
  const { paths } = await task.run(PathListing.of(trees, tree, undefined, everything));
  const question = { ...rules, tip, paths, excluded: [], created: true, maxCount: Infinity };
  const { lastChanges, creations } = await findDates(query, question, old);

  const finder = new EntryFinder(trees, tree);
  const describe = describerOf(query);
  const dated = await task.run(mapInSteps(paths, (path, index): DatedPath => {
    const entry = finder.find(path);
    if (entry === undefined) throw malformedTree(tree, path);
    const lastChange = describe(lastChanges[index]);
    return { ...entry, path, lastChange, creation: describe(creations[index]), children: [] };
  }));
  return await task.run(nest(dated, tree));
}

/** Makes a function that adds the author and the dates to an answer, reading its commit once. */
function describerOf(query: Query): (answer: Answer) => DatedCommit {
  const described = new Map<Answer, DatedCommit>();
  return (answer) => {
    if (!described.has(answer)) {
      const { commit, shallow } = answer;
      described.set(answer, { ...authorshipOf(query, answer), commit, isUncertain: shallow });
    }
    return described.get(answer)!;
  };
}

/** Puts paths that are in tree order into their folders, and returns those at the top. */
function* nest(dated: readonly DatedPath[], tree: Uint8Array): Steps<DatedPath[]> {
  const top: DatedPath[] = [];
  // The folders on the way to the last path.
  const trail: DatedPath[] = [];
  yield* forEachInSteps(dated, (entry) => {
    const folderLength = entry.path.lastIndexOf(SLASH);
    while (trail.length > 0 && trail.at(-1)!.path.length !== folderLength) trail.pop();
    (trail.at(-1)?.children ?? top).push(entry);
    trail.push(entry);
  });
  sortFolder(top, tree);
  yield* forEachInSteps(dated, ({ children }) => sortFolder(children, tree));
  return top;
}

/** Sorts a folder's entries by name, and throws if two have the same. */
function sortFolder(entries: DatedPath[], tree: Uint8Array): void {
  entries.sort((a, b) => compareEntryNames(a.name, b.name));
  const twin = entries.find(({ name }, i) =>
    i > 0 && compareEntryNames(entries[i - 1].name, name) === 0
  );
  if (twin !== undefined) throw malformedTree(tree, twin.path);
}

function malformedTree(tree: Uint8Array, path: Uint8Array): Error {
  return failure(
    "bad-object",
    `Cannot index the tree ${toHex(tree)}: it has "${
      decodeText(path)
    }" twice, or in a name with a slash`,
  );
}
