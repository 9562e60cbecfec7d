// Turns the revisions of a comparison into its two sides, as `git diff-tree` reads them.
import { toHex } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { failure, type GitchunkError } from "../../core/errors.ts";
import type { Query } from "../query/query.ts";
import { findMergeBases } from "../walks/merge_base.ts";
import { findTips, type Tip } from "./ranges.ts";

/** A commit or a tree that is compared. */
export interface Side {
  /** The ID of the commit or tree. */
  readonly id: string;
  readonly tree: Uint8Array;
}

/** What is to be compared. */
export interface Sides {
  /** `root` and `merge` stand for a single commit that has no parent, or several. */
  readonly kind: "two" | "parent" | "root" | "merge";
  /** The old side, which `root` and `merge` lack. */
  readonly from?: Side;
  readonly to: Side;
  /** Whether the history that a shallow clone lacks could change the old side. */
  readonly shallow: boolean;
}

/** Resolves one commit, or two commits or trees. With `mergeBase`, their base is the old side. */
export async function findSides(
  query: Query,
  revisions: readonly string[],
  mergeBase: boolean,
): Promise<Sides> {
  if (revisions.some((revision) => revision.includes("..."))) {
    const reason = '"A...B" is not supported; give A and B with --merge-base (mergeBase)';
    throw comparisonError("unsupported-revision", revisions, reason);
  }
  const tips = await findTips(query, revisions);
  if (mergeBase) return await sinceMergeBase(query, revisions, tips);
  if (tips.length === 1) return sinceParent(query, commitOf(query, tips[0]));
  if (tips.length !== 2) {
    const reason = `expected one commit, or two commits or trees, but there are ${tips.length}`;
    throw comparisonError("unsupported-revision", revisions, reason);
  }
  // "B ^A" means the same as "A..B".
  const [from, to] = tips[1].excluded ? tips.toReversed() : tips;
  return { kind: "two", from: tipSide(query, from), to: tipSide(query, to), shallow: false };
}

function sinceParent(query: Query, commit: number): Sides {
  const { commits } = query;
  const to = commitSide(query, commit);
  const count = commits.parentCount(commit);
  if (count === 0) return { kind: "root", to, shallow: commits.isCut(commit) };
  if (count > 1) return { kind: "merge", to, shallow: false };
  const from = commitSide(query, commits.load(commits.parent(commit, 0)));
  return { kind: "parent", from, to, shallow: false };
}

/** Compares the second tip with the merge base of the two. Throws unless there is just one. */
async function sinceMergeBase(
  query: Query,
  revisions: readonly string[],
  tips: readonly Tip[],
): Promise<Sides> {
  if (tips.length !== 2 || tips.some(({ excluded }) => excluded)) {
    const reason = "a merge base needs two commits, and no range";
    throw comparisonError("unsupported-revision", revisions, reason);
  }
  const { commits, task } = query;
  const [first, second] = tips.map((tip) => commitOf(query, tip));
  const { bases, shallow } = await findMergeBases(commits, first, [second], task);
  if (bases.length === 1) {
    const from = commitSide(query, bases[0]);
    return { kind: "two", from, to: commitSide(query, second), shallow };
  }

  if (shallow) {
    const reason = "this clone is too shallow to find their merge base; deepen it with " +
      '"git fetch --unshallow" (in GitHub Actions, check out with "fetch-depth: 0")';
    throw comparisonError("too-shallow", revisions, reason);
  }
  const reason = bases.length === 0
    ? "they have no merge base, as their histories are unrelated"
    : `they have several merge bases, ${bases.map((base) => commits.hex(base)).join(" and ")}; ` +
      "compare with one of those instead";
  throw comparisonError("no-single-merge-base", revisions, reason);
}

/** Returns the commit of a tip. The resolver throws if it leads to another kind of object. */
function commitOf({ resolver }: Query, { id, commit }: Tip): number {
  return commit ?? resolver.commit(toHex(id));
}

function commitSide({ commits }: Query, commit: number): Side {
  return { id: commits.hex(commit), tree: commits.tree(commit).slice() };
}

function tipSide(query: Query, { id, commit }: Tip): Side {
  if (commit !== undefined) return commitSide(query, commit);
  const tree = query.resolver.object(`${toHex(id)}^{tree}`).id;
  return { id: toHex(tree), tree };
}

function comparisonError(code: Code, revisions: readonly string[], reason: string): GitchunkError {
  const names = revisions.map((revision) => `"${revision}"`).join(" and ");
  return failure(code, `Cannot compare ${names}: ${reason}`);
}
