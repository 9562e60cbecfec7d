import { fromHex } from "../../core/bytes.ts";
import type { Steps } from "../../core/steps.ts";
import type { Authorship } from "../query/commit_objects.ts";
import type { Query } from "../query/query.ts";
import { type CarriedPath, forEachMember, type PathSet } from "./path_set.ts";

/** Stands for some of the requested paths. */
type Member = Pick<CarriedPath, "origins">;

/** A commit that is the answer for some paths. */
export interface Answer {
  /** The commit's ID. */
  readonly commit: string;
  /** Whether the real answer may lie in history that a shallow clone lacks. */
  readonly shallow: boolean;
  /** Whether the walk stopped here because the commit is outside its range or count. */
  readonly boundary: boolean;
  /** The commit's author and dates, if they come from a path index. The commit may be absent. */
  readonly stored?: Authorship;
}

/** Returns the author and the dates of an answer's commit. */
export function authorshipOf({ commits }: Query, { commit, stored }: Answer): Authorship {
  return stored ?? commits.objects.authorship(fromHex(commit));
}

/** What a walk has found for each requested path, by the path's index. The first answer stays. */
export class Answers {
  readonly lastChanges: Answer[];
  readonly creations: Answer[];
  /** The paths of each last change, in the order of the walk. */
  readonly byLastChange = new Map<Answer, number[]>();

  constructor(pathCount: number) {
    this.lastChanges = new Array(pathCount);
    this.creations = new Array(pathCount);
  }

  /** Records a commit that changed a path. */
  addChange({ origins }: Member, answer: Answer): void {
    for (const index of origins) {
      if (this.hasLastChange(index)) continue;
      this.lastChanges[index] = answer;
      if (!this.byLastChange.has(answer)) this.byLastChange.set(answer, []);
      this.byLastChange.get(answer)!.push(index);
    }
  }

  /** Records where the history of a path ends. That is also its last change, if it has none. */
  addEnd(member: Member, answer: Answer): void {
    this.addChange(member, answer);
    for (const index of member.origins) this.creations[index] ??= answer;
  }

  /** Does {@linkcode addChange} for each path of a set. */
  addChanges(paths: PathSet, answer: Answer): Steps<void> {
    return forEachMember(paths, (member) => this.addChange(member, answer));
  }

  /** Does {@linkcode addEnd} for each path of a set. */
  addEnds(paths: PathSet, answer: Answer): Steps<void> {
    return forEachMember(paths, (member) => this.addEnd(member, answer));
  }

  hasLastChange(index: number): boolean {
    return this.lastChanges[index] !== undefined;
  }
}
