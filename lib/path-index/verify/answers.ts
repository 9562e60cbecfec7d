// Checks what a path index says against a walk of the repository's history.
import { decodeText, equalBytes, fromHex, toHex } from "../../core/bytes.ts";
import { errorAt, type Finding, warningAt } from "../../core/finding.ts";
import type { Steps } from "../../core/steps.ts";
import type { Query } from "../../history/query/query.ts";
import { UNCERTAIN_CREATION, UNCERTAIN_LAST_CHANGE } from "../format.ts";
import { locateRow, type StoredCommit, type StoredFolder, type StoredPath } from "../lookup.ts";
import type { PathIndex } from "../reader.ts";
import { type DatedCommit, type DatedPath, datePaths } from "../write/dated_paths.ts";

/** The two answers of a path: the field of each, its flag, and what messages call it. */
const ANSWERS = [
  { field: "lastChange", flag: UNCERTAIN_LAST_CHANGE, noun: "last change" },
  { field: "creation", flag: UNCERTAIN_CREATION, noun: "creation" },
] as const;

/** Compares an index, whose records are sound and whose commit is there, with the history. */
export async function checkAnswers(query: Query, index: PathIndex): Promise<Finding[]> {
  const { commits, task } = query;
  const tip = commits.load(commits.numberOf(fromHex(index.commit)));
  const tree = toHex(commits.tree(tip));
  if (tree !== index.tree) {
    const location = index.file.chunk("ROOT").locate();
    return [errorAt(location, "path-mismatch", `the tree is ${index.tree}, expected ${tree}`)];
  }
  const rules = { follow: index.follow, ignored: index.ignoredCommits() };
  return await task.run(compare(index, await datePaths(query, tip, rules)));
}

/** Makes the finding for an index that cannot be compared with the history, or not all of it. */
export function unchecked({ file }: PathIndex, reason: string): Finding {
  return warningAt({ file: file.name }, "paths-unchecked", reason);
}

function* compare(index: PathIndex, top: readonly DatedPath[]): Steps<Finding[]> {
  const lookup = index.lookUp();
  const findings: Finding[] = [];
  let beyondClone = 0;
  function report(row: number, message: string): void {
    findings.push(errorAt(locateRow(index.file.chunk("PATH"), row), "path-mismatch", message));
  }

  const folders: [StoredFolder, readonly DatedPath[]][] = [[lookup.root, top]];
  for (const [folder, expected] of folders) {
    const stored = lookup.children(folder);
    if (
      stored.length !== expected.length || !stored.every((it, i) => isSameEntry(it, expected[i]))
    ) {
      report(folder.firstChild, "the entries from here on are not those of their folder's tree");
      continue;
    }
    for (const [i, path] of stored.entries()) {
      // A guess claims nothing, so it cannot be wrong.
      for (const { field, noun } of ANSWERS.filter(({ flag }) => (path.flags & flag) === 0)) {
        const fault = differenceOf(lookup.commit(path[field]), expected[i][field]);
        if (expected[i][field].isUncertain) beyondClone++;
        else if (fault) {
          report(path.row, `the ${noun} of "${decodeText(expected[i].path)}" ${fault}`);
        }
      }
      folders.push([path, expected[i].children]);
      yield;
    }
  }
  if (beyondClone === 0) return findings;
  return [
    ...findings,
    unchecked(index, `${beyondClone} of its answers lie beyond this shallow clone`),
  ];
}

function isSameEntry(stored: StoredPath, { name, mode, id }: DatedPath): boolean {
  return equalBytes(stored.name, name) && stored.mode === mode && stored.id === toHex(id);
}

/** Says how a stored answer differs from the right one, if it does. */
function differenceOf(stored: StoredCommit, expected: DatedCommit): string | undefined {
  if (stored.commit !== expected.commit) return `is ${stored.commit}, expected ${expected.commit}`;
  const spell = ({ author, authorDate, commitDate }: StoredCommit): string =>
    JSON.stringify([author.name, author.email, authorDate, commitDate]);
  if (spell(stored) === spell(expected)) return undefined;
  return `has the author and dates ${spell(stored)}, expected ${spell(expected)}`;
}
