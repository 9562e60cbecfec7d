// Reads the options that decide what counts as a change. Ignored commits are given as to `git blame`.
import { fromHex, toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import { isFullId } from "../../core/hash.ts";
import { decodeLines } from "../../core/lines.ts";
import { readNamedFile, statOf } from "../../io/files.ts";
import { resolve } from "../../io/paths.ts";
import { canRead } from "../../io/permissions.ts";
import { TAG } from "../../objects/object.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Query } from "../query/query.ts";
import type { ChangeRules, DateOptions } from "./options.ts";

/** The options, with the one that lets ignored commits be in another repository. */
type RuleOptions = DateOptions & { readonly recurseSubmodules?: boolean };

/** Turns options into rules. */
export async function readChangeRules(query: Query, options: RuleOptions): Promise<ChangeRules> {
  return { follow: options.follow ?? false, ignored: await readIgnoredCommits(query, options) };
}

/**
 * Returns the IDs of the ignored commits. A file may list commits that the repository lacks. So may
 * `ignoreRevs`, by their full IDs, where they could be in a submodule or beyond a shallow clone.
 */
async function readIgnoredCommits(
  query: Query,
  { ignoreRevs, ignoreRevsFile, recurseSubmodules }: RuleOptions,
): Promise<Set<string>> {
  const { commits, repo, resolver, task } = query;
  const mayBeAbsent = recurseSubmodules || commits.objects.isShallow;
  const ignored = new Set<string>();
  for (const revision of ignoreRevs ?? []) {
    const isTakenAsItIs = mayBeAbsent && isFullId(revision, 2 * repo.objects.idLength);
    ignored.add(
      isTakenAsItIs ? peel(query, revision) : commits.hex(resolver.commit(revision, true)),
    );
  }
  for (const file of [ignoreRevsFile ?? []].flat()) {
    for (const id of readIds(repo, locate(repo, file))) {
      ignored.add(peel(query, id));
      if (task.tick(0)) await task.pause();
    }
  }
  return ignored;
}

/** Finds a file. Git starts a relative path at the top of the work tree, so that is tried first. */
function locate({ workTree, cwd }: LocalRepository, file: string): string {
  const fromTop = resolve(workTree ?? cwd, file);
  return canRead(fromTop) && statOf(fromTop) !== undefined ? fromTop : resolve(cwd, file);
}

/** Reads a file of full IDs, one to a line. A `#` starts a comment. */
function readIds(repo: LocalRepository, file: string): string[] {
  const digits = 2 * repo.objects.idLength;
  const lines = decodeLines(readNamedFile(file)).map((line) => line.split("#")[0].trim());
  const bad = lines.findIndex((line) => line !== "" && !isFullId(line, digits));
  if (bad < 0) return lines.filter((line) => line !== "");
  throw failure(
    "bad-input",
    `Cannot read the commits to ignore from "${file}": line ${bad + 1} is not a full object ID ` +
      `of ${digits} hex digits`,
  );
}

/** Returns an ID in lower case, or that of the object it leads to if it is a tag's. */
function peel({ repo, resolver }: Query, hex: string): string {
  const id = fromHex(hex);
  return toHex(repo.objects.typeOf(id) === TAG ? resolver.peel({ id, type: TAG }).id : id);
}
