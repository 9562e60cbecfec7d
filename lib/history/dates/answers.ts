import type { Member } from "./path_set.ts";

/** A commit that is the answer for some paths. */
export interface Answer {
  /** The commit's ID. */
  readonly commit: string;
  /** Whether the real answer may lie in history that a shallow clone lacks. */
  readonly shallow: boolean;
  /** Whether the walk stopped here because the commit is outside its range or count. */
  readonly boundary: boolean;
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

  /** Records a commit that changed some paths. */
  addChange(members: readonly Member[], answer: Answer): void {
    for (const { origins } of members) {
      for (const index of origins) {
        if (this.hasLastChange(index)) continue;
        this.lastChanges[index] = answer;
        if (!this.byLastChange.has(answer)) this.byLastChange.set(answer, []);
        this.byLastChange.get(answer)!.push(index);
      }
    }
  }

  /** Records where the history of some paths ends. That is also the last change of any without one. */
  addEnd(members: readonly Member[], answer: Answer): void {
    this.addChange(members, answer);
    for (const { origins } of members) {
      for (const index of origins) this.creations[index] ??= answer;
    }
  }

  hasLastChange(index: number): boolean {
    return this.lastChanges[index] !== undefined;
  }
}
