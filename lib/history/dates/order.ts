// Orders the last changes for printing. Git prints them as its walk comes to them.
import { fromHex } from "../../core/bytes.ts";
import type { Commits } from "../query/commits.ts";
import type { Answer, Answers } from "./answers.ts";

/**
 * Lists the last changes with their paths, in the order of the walk. Answers from a path index were
 * not walked to, so with those the newest commit comes first, as it mostly does in a walk.
 */
export function inWalkOrder(commits: Commits, { byLastChange }: Answers): [Answer, number[]][] {
  const changes = [...byLastChange];
  if (!changes.some(([answer]) => answer.stored)) return changes;

  // A path that went around the indexed commit may have come to a commit that is stored too.
  const groups = Map.groupBy(changes, ([{ commit, shallow }]) => `${commit} ${shallow}`);
  const ranked = Array.from(groups.values(), (group) => {
    const [[answer]] = group;
    const date = answer.stored?.commitDate.getTime() ??
      1000 * commits.date(commits.numberOf(fromHex(answer.commit)));
    return { answer, date, paths: group.flatMap(([, paths]) => paths) };
  });
  ranked.sort((a, b) => b.date - a.date);
  return ranked.map(({ answer, paths }) => [answer, paths]);
}
