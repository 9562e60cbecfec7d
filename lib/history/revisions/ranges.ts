// Turns a list of revisions and ranges into the objects at which a walk starts and stops.
import { COMMIT } from "../../objects/object.ts";
import type { Query } from "../query/query.ts";
import { findMergeBases } from "../walks/merge_base.ts";
import { REF_GROUPS, refTips } from "./ref_tips.ts";
import type { Target } from "./resolver.ts";

/** An object that was asked for, or asked to be left out with all that it reaches. */
export interface Tip {
  /** The object as it was named, which may be a tag. */
  readonly id: Uint8Array;
  /** The loaded commit that it leads to, if it leads to one. */
  readonly commit: number | undefined;
  readonly excluded: boolean;
  /** Whether it is the left side of `A...B`. */
  readonly left: boolean;
}

/** Splits `A..B` and `A...B` into the left side, the dots and the right side. */
const RANGE = /^(.*?)(\.\.\.?)(.*)$/s;
/** Splits any other expression into a leading `^`, a revision, and one of `^@`, `^!` and `^-n`. */
const SHORTHAND = /^(\^?)(.*?)(\^[@!]|\^-(?:[1-9]\d*)?)?$/s;

/** Tells whether a list of revisions leaves anything out. */
export function hasExclusion(revisions: readonly string[]): boolean {
  return revisions.some((revision) => /^\^|\.\.|\^(!|-\d*)$|^--not$/.test(revision));
}

/** Resolves revisions, ranges, `--not` and groups of refs such as `--all`, keeping their order. */
export async function findTips(query: Query, revisions: readonly string[]): Promise<Tip[]> {
  const groups: Tip[][] = [];
  let negated = false;
  for (const revision of revisions) {
    if (revision === "--not") negated = !negated;
    else if (REF_GROUPS.has(revision)) {
      groups.push(await query.task.run(refTips(query, revision, negated)));
    } else groups.push(await expressionTips(query, revision, negated));
  }
  return groups.flat();
}

/** Resolves one revision, range or parent shorthand. `negated` says that it follows `--not`. */
async function expressionTips(query: Query, expression: string, negated: boolean): Promise<Tip[]> {
  const { commits, resolver, task } = query;
  const named = (revision: string, excluded: boolean, wantsCommit = true): Tip =>
    objectTip(query, resolver.object(revision, wantsCommit), excluded);
  const commitTips = (numbers: number[], excluded: boolean): Tip[] =>
    numbers.map((commit) => objectTip(query, { id: commits.id(commit), type: COMMIT }, excluded));

  const [, from, dots, to] = RANGE.exec(expression) ?? [];
  if (dots !== undefined && expression !== "..") {
    const [left, right] = [from, to].map((side) => named(side || "HEAD", negated));
    if (dots === "..") return [{ ...left, excluded: !negated }, right];
    const first = left.commit ?? resolver.commit(from);
    const second = right.commit ?? resolver.commit(to);
    const { bases, shallow } = await findMergeBases(commits, first, [second], task);
    query.mayLackTips ||= shallow;
    return [...commitTips(bases, !negated), { ...left, left: true }, right];
  }

  const [, caret, revision, shorthand] = SHORTHAND.exec(expression)!;
  const excluded = negated !== (caret !== "");
  if (shorthand === undefined) return [named(revision, excluded, false)];
  if (shorthand.startsWith("^-")) {
    return [named(`${revision}^${shorthand.slice(2)}`, !excluded), named(revision, excluded)];
  }
  const child = resolver.commit(revision, true);
  const parents = commits.parents(child);
  query.mayLackTips ||= commits.isCut(child);
  for (const parent of parents) resolver.requireObject(commits.id(parent));
  if (shorthand === "^@") return commitTips(parents, excluded);
  return [...commitTips(parents, !excluded), named(revision, excluded)];
}

function objectTip({ commits, resolver }: Query, target: Target, excluded: boolean): Tip {
  const { id, type } = resolver.peel(target);
  const commit = type === COMMIT ? commits.load(commits.numberOf(id)) : undefined;
  return { id: target.id, commit, excluded, left: false };
}
